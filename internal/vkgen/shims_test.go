package main

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOnlySignaturesThatFitWholeWordsAreBound(t *testing.T) {
	for signature, fits := range map[string]bool{
		"PDDDDDDD":    true,  // all in registers
		"PDDDDPDPDP":  true,  // vkCmdPipelineBarrier
		"PDDDDDDDDD":  false, // the tenth is at byte 4
		"PDDDDDDDPDD": false,
	} {
		require.Equal(t, fits, checkSignature(signature) == nil, signature)
	}
}
