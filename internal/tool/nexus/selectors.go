package nexus

import (
	"fmt"
	"slices"
	"strings"
)

// folders returns those that the project's selector for a type opens. There are several if it
// was widened by hand, and none if it is missing or names no folder.
func (k *catalog) folders(name projectName, l *layout) (folders []share) {
	for _, s := range l.content(k.selectors[name.selector(l)].reach) {
		folder, ok := l.folder(s)
		if folder.repository = k.repositoryOf(name, l); ok && !slices.Contains(folders, folder) {
			folders = append(folders, folder)
		}
	}
	return folders
}

// claims returns each of the folders in each of the project's repositories of the type.
func (k *catalog) claims(name projectName, l *layout) (shares []share) {
	for _, folder := range k.folders(name, l) {
		shares = append(shares, folder)
		for _, extra := range k.extrasOf(name, l) {
			shares = append(shares, share{layout: l, repository: extra, path: folder.path, extra: true})
		}
	}
	return shares
}

func (k *catalog) extrasOf(name projectName, l *layout) (extras []string) {
	for _, r := range k.known {
		extras = append(extras, k.extras[name.privilege(l, r)]...)
	}
	slices.Sort(extras)
	return slices.Compact(extras)
}

func (k *catalog) repositoryOf(name projectName, l *layout) string {
	for _, r := range k.known {
		if p := k.privileges[name.privilege(l, r)]; p.Type == selectorType && p.Repository != "*" {
			return p.Repository
		}
	}
	return ""
}

// observedShares returns the shares that the project has beyond doubt.
func (k *catalog) observedShares(name projectName) (shares []share) {
	for _, l := range layouts {
		if folders := k.folders(name, l); len(folders) == 1 && folders[0].repository != "" {
			shares = append(shares, k.claims(name, l)...)
		}
	}
	return shares
}

// othersClaims returns what all other projects claim in repositories of a type.
func (k *catalog) othersClaims(name projectName, l *layout) map[projectName][]share {
	claims := map[projectName][]share{}
	for _, spellings := range k.spellings {
		for _, other := range spellings {
			if other != name {
				claims[other] = k.claims(other, l)
			}
		}
	}
	return claims
}

// caseTwin names a selector whose name differs by case alone, if there is one.
func (k *catalog) caseTwin(name string) (twin string) {
	for other := range k.selectors {
		if other != name && strings.EqualFold(other, name) {
			twin = max(twin, other)
		}
	}
	return twin
}

// checkUnused foresees that Nexus will not delete a selector which someone else's privilege uses.
func (k *catalog) checkUnused(name projectName, wanted parts) error {
	observed := k.partsOf(name)
	for _, unwanted := range dropped(observed.selectors, wanted.selectors) {
		var users []string
		for id, p := range k.privileges {
			if _, own := observed.privileges[id]; !own && p.Selector == unwanted {
				users = append(users, id)
			}
		}
		if slices.Sort(users); len(users) > 0 {
			return fmt.Errorf("the content selector %s is in use by privileges that are not the project's: delete %s first", unwanted, list(users))
		}
	}
	return nil
}
