//go:build !cgo

package vk_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/vkhic/vkhic/vk"
	"github.com/vkhic/vkhic/vk/internal/native"
)

func TestWithNoBackEndTheErrorSaysWhatToDo(t *testing.T) {
	defer func(linked *native.Calls) { native.Linked = linked }(native.Linked)
	native.Linked = nil
	_, err := vk.OpenLoader()
	require.ErrorIs(t, err, vk.ErrUnsupported)
	require.ErrorContains(t, err, "CGO_ENABLED=1")
	require.ErrorContains(t, err, "vk/nocgo")
}
