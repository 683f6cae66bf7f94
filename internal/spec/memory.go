package spec

import (
	"maps"

	"github.com/devops/terraform-provider-devops/internal/model"
	"github.com/devops/terraform-provider-devops/internal/tool"
)

// PrivateState is what a resource keeps in Terraform's private state. Terraform plans a change again before it applies it,
// and both plans must agree, so a plan goes by this and not by the tools or the clock wherever it can.
// The zero PrivateState is that of older state. Its JSON is a released format: only add to it.
type PrivateState struct {
	IDs IDs `json:"ids,omitempty"`
	// Today is the day of the last refresh.
	Today model.Date `json:"today,omitempty"`
	// Accounts are a user's.
	Accounts map[model.ToolName]AccountState `json:"accounts,omitempty"`
	// Repair is what repairing a project does to people.
	Repair []Effect `json:"repair,omitempty"`
	// Groups are the tools' own names of the groups that hold the resource's roles, which a change of group_names leaves behind.
	Groups map[model.ToolName][]tool.GroupName `json:"groups,omitempty"`
	// Issued is the day of a robot's oldest secret, and Expires the first on which one stops working,
	// among the tools in which it is as declared.
	Issued  model.Date `json:"issued,omitempty"`
	Expires model.Date `json:"expires,omitempty"`
}

// GroupsIn forgets the groups of all other tools.
func (m PrivateState) GroupsIn(tools model.Tools) PrivateState {
	m.Groups = model.Overlay(m.Groups, nil, tools)
	return m
}

// IDs are the tools' own IDs of what a resource concerns.
type IDs map[model.ToolName]ToolIDs

// ToolIDs are one server's IDs.
type ToolIDs struct {
	// Server is its address. Another server's IDs would name other people.
	Server   string                    `json:"server"`
	Project  string                    `json:"project,omitempty"`
	Accounts map[model.Username]string `json:"accounts,omitempty"`
}

// Renames maps former usernames to new ones.
type Renames map[model.Username]model.Username

// Reversed maps the new usernames to the former.
func (r Renames) Reversed() Renames {
	reversed := Renames{}
	for former, next := range r {
		reversed[next] = former
	}
	return reversed
}

// Rename files each entry under the person's new username.
func Rename[M ~map[model.Username]V, V any](entries M, renames Renames) M {
	renamed := maps.Clone(entries)
	for former, next := range renames {
		if value, has := entries[former]; has {
			delete(renamed, former)
			renamed[next] = value
		}
	}
	return renamed
}

// Renamed files the accounts' IDs under the new usernames.
func (ids IDs) Renamed(renames Renames) IDs {
	renamed := IDs{}
	for name, inTool := range ids {
		inTool.Accounts = Rename(inTool.Accounts, renames)
		renamed[name] = inTool
	}
	return renamed
}

// Only forgets the accounts of all others.
func (ids IDs) Only(usernames ...model.Username) IDs {
	kept := IDs{}
	for name, inTool := range ids {
		accounts := map[model.Username]string{}
		for _, username := range usernames {
			if id := inTool.Accounts[username]; id != "" {
				accounts[username] = id
			}
		}
		inTool.Accounts = accounts
		kept[name] = inTool
	}
	return kept
}
