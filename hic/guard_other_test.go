//go:build !unix

package hic_test

import "github.com/vkhic/vkhic/internal/vktest"

// beforeUnmappedPage is plain memory here, so only the guard bytes apply.
func beforeUnmappedPage(_ vktest.T, size int) []byte { return make([]byte, size) }
