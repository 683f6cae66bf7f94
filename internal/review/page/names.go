package page

import (
	"slices"
	"strings"
)

// names is a sorted set of tools, projects or the like.
type names []string

func (n names) with(name string) names {
	index, found := slices.BinarySearch(n, name)
	if found || name == "" {
		return n
	}
	return slices.Insert(n, index, name)
}

func (n names) has(name string) bool {
	_, found := slices.BinarySearch(n, name)
	return found
}

func (n names) without(others names) names { return slices.DeleteFunc(slices.Clone(n), others.has) }

func (n names) within(others names) names { return n.without(n.without(others)) }

func (n names) String() string { return strings.Join(n, ", ") }

// Lines is the form that the filter splits.
func (n names) Lines() string { return strings.Join(n, "\n") }

// shared is something that several tools, or several projects, have in common.
type shared[T comparable] struct {
	Value T
	In    names
}

// sharing says each value once, in the order of first mention.
type sharing[T comparable] []shared[T]

func (s sharing[T]) with(value T, name string) sharing[T] {
	for i := range s {
		if s[i].Value == value {
			s[i].In = s[i].In.with(name)
			return s
		}
	}
	return append(s, shared[T]{value, names{}.with(name)})
}

func (s sharing[T]) of(value T) names {
	for _, item := range s {
		if item.Value == value {
			return item.In
		}
	}
	return nil
}

// commonest prefers the first of those that are equally common.
func (s sharing[T]) commonest() (value T) {
	most := 0
	for _, item := range s {
		if len(item.In) > most {
			value = item.Value
			most = len(item.In)
		}
	}
	return value
}
