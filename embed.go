// Package utrustagent holds the files from the top of the repository that are built into the program.
package utrustagent

import _ "embed"

// ExampleConfig is config.example.toml, which is also the built-in configuration.
//
//go:embed config.example.toml
var ExampleConfig string
