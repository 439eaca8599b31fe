// Package shaders holds the SPIR-V of the benchmark and the viewer, beside the GLSL that scripts/shaders builds it
// from.
package shaders

import _ "embed" // for the SPIR-V

var (
	//go:embed bench.vert.spv
	benchVertex string
	//go:embed bench.frag.spv
	benchFragment string
)

// Bench returns the shaders that hicbench samples with. Three vertices cover the target with the average of the 4x4
// tiles of the 2D texture at set 0, binding 0.
func Bench() (vertex, fragment []byte) { return []byte(benchVertex), []byte(benchFragment) }
