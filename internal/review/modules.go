package review

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/devops/terraform-provider-devops/internal/review/changes"
	"github.com/devops/terraform-provider-devops/internal/review/keys"
)

// moduleCalls is the tree of modules in a plan's configuration.
type moduleCalls struct {
	Calls map[string]struct {
		Module moduleCalls `json:"module"`
	} `json:"module_calls"`
}

// keys names each module below as "terraform init" does: "team", "team.robots".
func (m moduleCalls) keys(prefix string) (all []string) {
	for name, call := range m.Calls {
		all = append(all, prefix+name)
		all = append(all, call.Module.keys(prefix+name+".")...)
	}
	return all
}

// checkKeys adds the unknown keys of the root module and the modules that it calls. A folder that cannot be read is
// named in the review, whose rows are true all the same.
func checkKeys(process Process, root string, plan savedPlan, review *changes.Review) error {
	schemas, err := process.Schema()
	if err != nil {
		return fmt.Errorf("reading the provider's schema: %w", err)
	}
	names := []string{"devops"}
	for _, provider := range plan.Configuration.Providers {
		if isThisProvider(provider.Source) {
			names = append(names, provider.Name)
		}
	}
	folders, err := moduleFolders(cmp.Or(root, "."), plan.Configuration.Root.keys(""))
	if err != nil {
		review.Unchecked = append(review.Unchecked, "the modules: "+err.Error())
	}
	for _, folder := range folders {
		unknown, err := keys.Check(keys.Module{Folder: folder, ProviderNames: names}, schemas)
		review.UnknownKeys = append(review.UnknownKeys, unknown...)
		if err != nil {
			review.Unchecked = append(review.Unchecked, err.Error())
		}
	}
	return nil
}

// moduleFolders lists the root, and where "terraform init" has put each of the called modules.
func moduleFolders(root string, called []string) ([]string, error) {
	folders := []string{root}
	if len(called) == 0 {
		return folders, nil
	}
	data := below(root, cmp.Or(os.Getenv("TF_DATA_DIR"), ".terraform"))
	in, err := readInput(filepath.Join(data, "modules", "modules.json"), nil)
	if err != nil {
		return folders, err
	}
	var manifest struct {
		Modules []struct{ Key, Dir string }
	}
	err = in.decodeJSON(&manifest)
	for _, module := range manifest.Modules {
		folder := below(root, module.Dir)
		if slices.Contains(called, module.Key) && !slices.Contains(folders, folder) {
			folders = append(folders, folder)
		}
	}
	return folders, err
}

func below(root, path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(root, path)
}
