//go:build !unix

package texture

const withoutWaiting = 0
