//go:build baseline && !release

package main

import "github.com/vkhic/vkhic/texture"

// open begins an upload. Open leaves the texels in the file.
func open(path string) (*texture.Source, error) { return texture.Open(path) }
