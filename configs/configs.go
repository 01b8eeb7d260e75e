// Package configs reads machine profiles and recipes into the settings types of
// the packages that use them, and makes the checks that span several of those.
package configs

import "embed"

// Files holds the shipped examples: machines/NAME.yaml and recipes/NAME.yaml.
//
//go:embed machines recipes
var Files embed.FS
