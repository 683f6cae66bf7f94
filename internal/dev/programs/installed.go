package programs

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
)

// ErrMissing says that the machine lacks a program that cannot be built here.
var ErrMissing = errors.New("not installed")

// Read at start, since tests drop the DEVOPS_ variables before they run the provider.
var serversRequired = os.Getenv("DEVOPS_REQUIRE_SERVERS") != ""

// MaySkip reports whether err only says that a program is missing, and DEVOPS_REQUIRE_SERVERS is not set.
func MaySkip(err error) bool { return errors.Is(err, ErrMissing) && !serversRequired }

// Slapd is an installed OpenLDAP server.
type Slapd struct {
	Binary string
	// Schemas and Modules are folders.
	Schemas, Modules string
}

// FindSlapd finds OpenLDAP as Debian and its kin install it.
func FindSlapd() (Slapd, error) {
	slapd := Slapd{Binary: "/usr/sbin/slapd", Schemas: "/etc/ldap/schema", Modules: "/usr/lib/ldap"}
	_, noBinary := exec.LookPath(slapd.Binary)
	_, noSchemas := os.Stat(slapd.Schemas)
	if noBinary != nil || noSchemas != nil {
		return Slapd{}, fmt.Errorf("the Debian package slapd is %w", ErrMissing)
	}
	return slapd, nil
}

// FindChromium finds the browser in which the access report is tested.
func FindChromium() (string, error) {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("the Debian package chromium is %w", ErrMissing)
}

var javaFolders = []string{
	"/usr/lib/jvm/*",
	"/Library/Java/JavaVirtualMachines/*/Contents/Home",
	"/opt/homebrew/opt/openjdk*/libexec/openjdk.jdk/Contents/Home",
	"$HOME/.sdkman/candidates/java/*",
}

// findJava returns the home of that major version: from JAVA_HOME, else from PATH, else from the usual folders.
func findJava(major int) (string, error) {
	homes := []string{os.Getenv("JAVA_HOME")}
	if onPath, err := exec.LookPath("java"); err == nil {
		if binary, err := filepath.EvalSymlinks(onPath); err == nil {
			homes = append(homes, filepath.Join(binary, "../.."))
		}
	}
	for _, pattern := range javaFolders {
		matches, _ := filepath.Glob(os.ExpandEnv(pattern))
		homes = append(homes, matches...)
	}
	wanted := regexp.MustCompile(fmt.Sprintf(`(?m)^JAVA_VERSION="%d\b`, major))
	for _, home := range homes {
		release, _ := os.ReadFile(filepath.Join(home, "release"))
		if _, err := exec.LookPath(filepath.Join(home, "bin", "java")); err == nil && wanted.Match(release) {
			return home, nil
		}
	}
	return "", fmt.Errorf("version %d of Java is %w, or JAVA_HOME must name it", major, ErrMissing)
}
