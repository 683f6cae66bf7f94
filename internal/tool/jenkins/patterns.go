package jenkins

import (
	"regexp"
	"regexp/syntax"
	"slices"
	"strings"
)

// pattern is a role's regular expression, which Jenkins matches against an item's whole path.
// What it reaches is worked out from the expression, because roles also apply to items yet to be made.
type pattern struct {
	text string
	// program is nil for Java syntax that Go lacks, such as look-ahead.
	program *syntax.Prog
	// start is what every match begins with.
	start string
}

// folderPattern matches the folder and its content, and no folder with a longer name.
func folderPattern(path string) string { return regexp.QuoteMeta(path) + "(/.*)?" }

func parsePattern(text string) pattern {
	parsed := pattern{text: text}
	if tree, err := syntax.Parse(text, syntax.Perl); err == nil {
		parsed.program, _ = syntax.Compile(tree.Simplify())
	}
	if parsed.program != nil {
		parsed.start, _ = parsed.program.Prefix()
	}
	return parsed
}

// respell gives the path's top folder the case that the pattern has for it. Further down, another case can be another item.
func (p pattern) respell(path string) string {
	top, _, _ := strings.Cut(path, "/")
	if len(p.start) < len(top) || !strings.EqualFold(p.start[:len(top)], top) {
		return path
	}
	return p.start[:len(top)] + path[len(top):]
}

// matchesFolder reports whether the pattern matches the folder itself.
func (p pattern) matchesFolder(path string) bool {
	return p.program != nil && slices.ContainsFunc(p.after(path), isMatch)
}

// mayReach reports whether the pattern can match the folder or anything in it.
func (p pattern) mayReach(path string) bool {
	return p.program == nil || p.matchesFolder(path) || len(p.after(path+"/")) > 0
}

// covers reports whether the pattern certainly matches the folder and everything in it.
func (p pattern) covers(path string) bool {
	// The automaton takes every anchor for met, which is true only of those around the whole pattern.
	inner := parsePattern(strings.TrimSuffix(strings.TrimPrefix(p.text, "^"), "$"))
	if !p.matchesFolder(path) || (inner.program != nil && inner.hasAnchor()) || (inner.program == nil && p.hasAnchor()) {
		return false
	}
	return slices.ContainsFunc(p.after(path+"/"), func(state *syntax.Inst) bool {
		if state.Op != syntax.InstRuneAny && state.Op != syntax.InstRuneAnyNotNL {
			return false
		}
		next := p.step([]*syntax.Inst{state}, '/')
		return slices.Contains(next, state) && slices.ContainsFunc(next, isMatch)
	})
}

func (p pattern) hasAnchor() bool {
	return slices.ContainsFunc(p.program.Inst, func(state syntax.Inst) bool { return state.Op == syntax.InstEmptyWidth })
}

// confinedTo reports whether the pattern reaches the folder or its content, and certainly nothing else.
func (p pattern) confinedTo(path string) bool {
	if p.program == nil || !p.mayReach(path) {
		return false
	}
	states := p.after("")
	for i, next := range path + "/" {
		for _, state := range states {
			if atFolder := i == len(path); !takesOnly(state, next) && (!atFolder || !isMatch(state)) {
				return false
			}
		}
		states = p.step(states, next)
	}
	return true
}

func isMatch(state *syntax.Inst) bool { return state.Op == syntax.InstMatch }

// takesOnly ignores case, since no two items at the top differ in case alone.
func takesOnly(state *syntax.Inst, next rune) bool {
	if state.Op != syntax.InstRune && state.Op != syntax.InstRune1 {
		return false
	}
	for bounds := range slices.Chunk(state.Rune, 2) {
		if bounds[0] != bounds[len(bounds)-1] || !strings.EqualFold(string(bounds[0]), string(next)) {
			return false
		}
	}
	return true
}

// after runs the pattern's automaton over the start of a path, and returns the states that it can be in.
func (p pattern) after(start string) []*syntax.Inst {
	// Every role is compared with every project, and nearly all of them differ at once.
	if !strings.HasPrefix(start, p.start) && !strings.HasPrefix(p.start, start) {
		return nil
	}
	states := p.follow(nil, map[*syntax.Inst]bool{}, &p.program.Inst[p.program.Start])
	for _, next := range start {
		states = p.step(states, next)
	}
	return states
}

func (p pattern) step(states []*syntax.Inst, next rune) (following []*syntax.Inst) {
	seen := map[*syntax.Inst]bool{}
	for _, state := range states {
		if !isMatch(state) && state.MatchRune(next) {
			following = p.follow(following, seen, &p.program.Inst[state.Out])
		}
	}
	return following
}

// follow adds the states that are reached without input. Taking anchors for met errs towards reaching more.
func (p pattern) follow(states []*syntax.Inst, seen map[*syntax.Inst]bool, state *syntax.Inst) []*syntax.Inst {
	if seen[state] {
		return states
	}
	seen[state] = true
	switch state.Op {
	case syntax.InstFail:
		return states
	case syntax.InstAlt, syntax.InstAltMatch:
		states = p.follow(states, seen, &p.program.Inst[state.Arg])
		fallthrough
	case syntax.InstCapture, syntax.InstEmptyWidth, syntax.InstNop:
		return p.follow(states, seen, &p.program.Inst[state.Out])
	default:
		return append(states, state)
	}
}
