//go:build baseline && release

package main

import "github.com/vkhic/vkhic/texture"

// open begins an upload. Load is all that the release has.
func open(path string) (*texture.Source, error) { return texture.Load(path) }
