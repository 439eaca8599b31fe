package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

var shimTypes = map[rune]string{'P': "uintptr", 'Q': "uint64", 'D': "uint32"}

// shimName names the C shim for a signature, and notes that it is needed. Commands with the same machine types share
// a shim: P is pointer-sized, Q has 64 bits and D has 32.
func (g *generator) shimName(hasResult bool, signature string) string {
	name := "callVoid" + signature
	if hasResult {
		name = "callResult" + signature
	}
	g.shims[name] = true
	return name
}

// emitShims writes the shims, and the forms that let the package compile without cgo, where no table can be loaded.
func (g *generator) emitShims() (withCgo, withoutCgo *file) {
	withCgo, withoutCgo = newFile("shims_gen.go", "cgo", "vk"), newFile("shims_nocgo_gen.go", "!cgo", "vk")
	var wrappers file
	withCgo.line("/*\n#include \"convention.h\"\n")
	for _, name := range slices.Sorted(maps.Keys(g.shims)) {
		signature, hasResult := strings.CutPrefix(strings.TrimPrefix(name, "callVoid"), "callResult")
		var cParams, cArgs, goParams, goArgs []string
		for i, letter := range signature {
			cParams = append(cParams, fmt.Sprintf("%s_t a%d", shimTypes[letter], i))
			cArgs = append(cArgs, fmt.Sprintf("a%d", i))
			goParams = append(goParams, fmt.Sprintf("a%d %s", i, shimTypes[letter]))
			goArgs = append(goArgs, fmt.Sprintf("C.%s_t(a%d)", shimTypes[letter], i))
		}
		head := fmt.Sprintf("func %s(fn uintptr, %s)", name, strings.Join(goParams, ", "))
		invoke := fmt.Sprintf("C.vkhic_%s(C.uintptr_t(fn), %s)", name, strings.Join(goArgs, ", "))
		cResult, cReturn := "void", ""
		if hasResult {
			cResult, cReturn = "int32_t", "return "
			wrappers.line("%s Result {\nreturn Result(%s)\n}\n", head, invoke)
			withoutCgo.line("%s Result {\nreturn ErrorInitializationFailed\n}\n", head)
		} else {
			wrappers.line("%s {\n%s\n}\n", head, invoke)
			withoutCgo.line("%s {}\n", head)
		}
		withCgo.line("static %s vkhic_%s(uintptr_t fn, %s) {\n\t%s((%[1]s (VKHIC_PTR *)(%[3]s))fn)(%[5]s);\n}",
			cResult, name, strings.Join(cParams, ", "), cReturn, strings.Join(cArgs, ", "))
	}
	withCgo.line("*/\nimport \"C\"\n\n%s", wrappers.String())
	return withCgo, withoutCgo
}
