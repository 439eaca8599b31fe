//go:build !unix

package vktest

// Fenced is plain memory here, so only guard bytes apply.
func Fenced(_ T, size int) []byte { return make([]byte, size) }
