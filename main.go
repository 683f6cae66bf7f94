// Command terraform-provider-devops is the provider's plugin server. With arguments, it runs one of the subcommands.
package main

import (
	"context"
	"flag"
	"log"
	"os"

	"github.com/hashicorp/terraform-plugin-go/tfprotov6"
	"github.com/hashicorp/terraform-plugin-go/tfprotov6/tf6server"

	"github.com/devops/terraform-provider-devops/internal/journal"
	"github.com/devops/terraform-provider-devops/internal/provider"
	"github.com/devops/terraform-provider-devops/internal/review"
)

// version is set when a release is built.
var version = "dev"

func main() {
	if arguments := os.Args[1:]; review.IsCommand(arguments) {
		process := review.Process{Version: version, Schema: schema, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
		os.Exit(review.Run(process, arguments))
	}

	debug := flag.Bool("debug", false, "wait for a debugger, and print how to attach Terraform")
	flag.Parse()

	provider.TuneProcess()
	var options []tf6server.ServeOpt
	if *debug {
		options = append(options, tf6server.WithManagedDebug())
	}
	server := func() tfprotov6.ProviderServer { return provider.NewServer(version, journal.InDataDirectory()) }
	if err := tf6server.Serve("terraform.local/devops/devops", server, options...); err != nil {
		log.Fatal(err)
	}
}

func schema() (*tfprotov6.GetProviderSchemaResponse, error) {
	return provider.NewServer(version, "").GetProviderSchema(context.Background(), &tfprotov6.GetProviderSchemaRequest{})
}
