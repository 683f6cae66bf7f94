// Package journal lets an apply know what its plan showed.
//
// Terraform plans a change again just before it applies it, and tells the second plan nothing of the first. For an
// existing resource that does no harm, since both plans go by state. A new resource has no state, so both read the
// tools, and the second may find more: dora was added by hand while the pull request waited. The journal keeps such
// operations of the first plan in Terraform's data directory, and the apply leaves out those that it lacks.
package journal

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Journal is a directory with one small file for each planned change. The empty Journal keeps nothing.
type Journal string

// InDataDirectory is the journal of the root module that Terraform is running in.
func InDataDirectory() Journal {
	directory := os.Getenv("TF_DATA_DIR")
	if directory == "" {
		directory = ".terraform"
	}
	return Journal(filepath.Join(directory, "devops-plans"))
}

func (j Journal) path(change string) string {
	digest := sha256.Sum256([]byte(change))
	return filepath.Join(string(j), hex.EncodeToString(digest[:16])+".json")
}

// Read returns the operations that were last written for the change. Found is false if there is no such entry.
func (j Journal) Read(change string) (operations []string, found bool, err error) {
	if j == "" {
		return nil, false, nil
	}
	data, err := os.ReadFile(j.path(change))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, false, nil
	}
	if err != nil {
		return nil, false, err
	}
	if err := json.Unmarshal(data, &operations); err != nil {
		return nil, false, err
	}
	return operations, true, nil
}

// Write replaces the change's entry.
func (j Journal) Write(change string, operations []string) error {
	if j == "" {
		return nil
	}
	data, err := json.Marshal(operations)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(string(j), 0o750); err != nil {
		return err
	}
	return os.WriteFile(j.path(change), data, 0o600)
}

// Remove ends the entry of a change that has been applied.
func (j Journal) Remove(change string) error {
	if j == "" {
		return nil
	}
	if err := os.Remove(j.path(change)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
