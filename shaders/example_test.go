package shaders_test

import (
	"encoding/binary"
	"fmt"

	"github.com/vkhic/vkhic/shaders"
)

func ExampleBench() {
	vertex, fragment := shaders.Bench()
	// Each is ready for vk.ShaderModuleCreateInfo.Code, and begins with SPIR-V's magic number.
	fmt.Printf("%#08x %#08x\n", binary.LittleEndian.Uint32(vertex), binary.LittleEndian.Uint32(fragment))
	// Output: 0x07230203 0x07230203
}
