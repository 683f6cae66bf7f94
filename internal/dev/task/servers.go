package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/devops/terraform-provider-devops/internal/dev/programs"
	"github.com/devops/terraform-provider-devops/internal/sandbox/nexusserver"
)

// prepareServers builds and fetches the real servers outside the tests' time limit, and says which tests will be skipped.
func prepareServers(ctx context.Context) error {
	_, gitea := programs.Gitea.Path(ctx)
	_, slapd := programs.FindSlapd()
	_, nexus := programs.NexusJava()
	if nexus == nil {
		_, nexus = programs.NexusHome(ctx)
	}
	_, keycloak := programs.FindKeycloak(ctx)
	return errors.Join(gitea, skipOrFail("OpenLDAP", slapd), skipOrFail("Nexus", nexus), skipOrFail("Keycloak", keycloak))
}

func skipOrFail(server string, err error) error {
	if programs.MaySkip(err) {
		fmt.Printf("Skipping the tests against the real %s: %v.\n", server, err)
	} else if err != nil {
		return fmt.Errorf("the tests need the real %s: %w", server, err)
	}
	return nil
}

// serveNexus runs a real Nexus until it is interrupted, and prints the variable that makes the tests use it.
func serveNexus(ctx context.Context) error {
	nexus, err := nexusserver.Start(ctx)
	if err != nil {
		return err
	}
	defer nexus.Stop()
	fmt.Printf("export %s=%s\n", nexusserver.AttachVariable, nexus.AttachURL())
	<-ctx.Done()
	return nil
}
