package shaders

import "embed"

// Viewer holds the SPIR-V of examples/viewer: viewer.vert.spv, and a fragment shader for each type of image view, such
// as viewer_2d.frag.spv or viewer_cube_array.frag.spv.
//
//go:embed viewer*.spv
var Viewer embed.FS
