//go:build !unix

package texture

// withoutWaiting is a flag for opening files, which only Unix needs.
const withoutWaiting = 0
