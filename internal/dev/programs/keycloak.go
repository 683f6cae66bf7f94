package programs

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

var keycloak = artifact{
	title: "Keycloak", megabytes: 176,
	group: "org.keycloak", name: "keycloak-quarkus-dist", version: "26.7.3", format: "tar.gz",
	sha256: "77657f30b7e90d70f727712ce1c967f430fd6a5e9f458d32d8c6df0635345f47",
}

var keycloakJavaOptions = strings.Fields(`
	-Xms128m -Xmx512m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC
	-Djava.net.preferIPv4Stack=true -Dh2.bindAddress=127.0.0.1
	-Dfile.encoding=UTF-8 -Duser.language=en -Duser.country=US
	-Djava.util.logging.manager=org.jboss.logmanager.LogManager
	-Djava.util.concurrent.ForkJoinPool.common.threadFactory=io.quarkus.bootstrap.forkjoin.QuarkusForkJoinWorkerThreadFactory
	--add-opens=java.base/java.util=ALL-UNNAMED --add-opens=java.base/java.util.concurrent=ALL-UNNAMED
	--add-opens=java.base/java.security=ALL-UNNAMED --add-opens=java.base/java.lang=ALL-UNNAMED`)

// Keycloak is an unpacked server, built for a database in memory.
type Keycloak struct {
	java string
	home string
}

// FindKeycloak returns the server from the user's cache, and fetches and builds it first if need be.
func FindKeycloak(ctx context.Context) (Keycloak, error) {
	java, err := findJava(17)
	if err != nil {
		return Keycloak{}, err
	}
	home, err := cached("keycloak", keycloak.version, func(path string) error {
		return Keycloak{java: java, home: path}.install(ctx)
	})
	return Keycloak{java: java, home: home}, err
}

func (k Keycloak) install(ctx context.Context) error {
	content, err := keycloak.fetch(ctx, filepath.Dir(k.home))
	if err != nil {
		return err
	}
	if err := os.Mkdir(k.home, 0o755); err != nil {
		return err
	}
	unpack := exec.CommandContext(ctx, "tar", "-xzf", "-", "-C", k.home, "--strip-components=1", "--no-same-owner")
	unpack.Stdin = bytes.NewReader(content)
	if output, err := unpack.CombinedOutput(); err != nil {
		return fmt.Errorf("unpacking Keycloak: %w\n%s", err, output)
	}
	build, err := k.Command(ctx, k.home, "build", "--db=dev-mem")
	if err != nil {
		return err
	}
	if output, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building Keycloak: %w\n%s", err, output)
	}
	return nil
}

// Command stands in for bin/kc.sh, which would leave Java running when it is killed.
// Keycloak writes only to folder, so that several servers can share one installation.
func (k Keycloak) Command(ctx context.Context, folder string, arguments ...string) (*exec.Cmd, error) {
	hostname, err := os.Hostname()
	if err != nil {
		return nil, err
	}
	// No other name resolves, so nothing can call out by one.
	hosts := filepath.Join(folder, "hosts")
	if err := os.WriteFile(hosts, []byte("127.0.0.1 localhost "+hostname+"\n"), 0o600); err != nil {
		return nil, err
	}
	for _, name := range []string{"providers", "themes", "data/tmp"} {
		if err := os.MkdirAll(filepath.Join(folder, name), 0o755); err != nil {
			return nil, err
		}
	}
	// Keycloak looks below its home folder for the options that it was built with.
	if folder != k.home {
		if err := os.Symlink(filepath.Join(k.home, "lib"), filepath.Join(folder, "lib")); err != nil {
			return nil, err
		}
	}
	launch := []string{
		"-Djdk.net.hosts.file=" + hosts, "-Dkc.home.dir=" + folder, "-Djava.io.tmpdir=" + filepath.Join(folder, "data/tmp"),
		"-cp", filepath.Join(k.home, "lib/quarkus-run.jar"), "io.quarkus.bootstrap.runner.QuarkusEntryPoint",
	}
	java := filepath.Join(k.java, "bin", "java")
	command := exec.CommandContext(ctx, java, slices.Concat(keycloakJavaOptions, launch, arguments)...)
	command.Dir = folder
	// Keycloak looks for SSSD on the system's D-Bus, unless it is pointed elsewhere.
	command.Env = []string{"DBUS_SYSTEM_BUS_ADDRESS=unix:path=" + filepath.Join(folder, "no-bus")}
	return command, nil
}
