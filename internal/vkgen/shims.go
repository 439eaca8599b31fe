package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

var (
	shimTypes = map[rune]string{'P': "uintptr", 'Q': "uint64", 'D': "uint32"}
	adders    = map[rune]string{'P': "addWord", 'Q': "add64", 'D': "add32"}
)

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

// checkSignature refuses a signature that cannot be passed as whole words on every system.
func checkSignature(signature string) error {
	// Apple's arm64 packs the arguments past the eighth by their size, so two of 32 bits would share a word.
	if strings.Contains(signature[min(len(signature), 8):], "DD") {
		return fmt.Errorf("the arguments %s do not lie in whole words on darwin/arm64", signature)
	}
	return nil
}

// emitShims writes the shims of both back ends.
func (g *generator) emitShims() (withCgo, withoutCgo *file, err error) {
	withCgo = newFile("shims_gen.go", "cgo", "vk")
	withoutCgo = newFile("shims_nocgo_gen.go", "!cgo", "vk")
	var wrappers file
	withCgo.line("/*\n#include \"convention.h\"\n")
	for _, name := range slices.Sorted(maps.Keys(g.shims)) {
		signature, hasResult := strings.CutPrefix(name, "callResult")
		signature = strings.TrimPrefix(signature, "callVoid")
		if err := checkSignature(signature); err != nil {
			return nil, nil, err
		}
		var cParams, cArgs, goParams, goArgs []string
		var adds file
		for i, letter := range signature {
			cParams = append(cParams, fmt.Sprintf("%s_t a%d", shimTypes[letter], i))
			cArgs = append(cArgs, fmt.Sprintf("a%d", i))
			goParams = append(goParams, fmt.Sprintf("a%d %s", i, shimTypes[letter]))
			adds.line("a.%s(a%d)", adders[letter], i)
			goArgs = append(goArgs, fmt.Sprintf("C.%s_t(a%d)", shimTypes[letter], i))
		}
		head := fmt.Sprintf("func %s(fn uintptr, %s)", name, strings.Join(goParams, ", "))
		invoke := fmt.Sprintf("C.vkhic_%s(C.uintptr_t(fn), %s)", name, strings.Join(goArgs, ", "))
		cResult, cReturn := "void", ""
		if hasResult {
			cResult, cReturn = "int32_t", "return "
			wrappers.line("%s Result {\nreturn Result(%s)\n}\n", head, invoke)
			withoutCgo.line("%s Result {\na := newArguments()\n%sreturn Result(a.call(fn))\n}\n", head, adds.String())
		} else {
			wrappers.line("%s {\n%s\n}\n", head, invoke)
			withoutCgo.line("%s {\na := newArguments()\n%sa.call(fn)\n}\n", head, adds.String())
		}
		withCgo.line("static %s vkhic_%s(uintptr_t fn, %s) {\n\t%s((%[1]s (VKHIC_PTR *)(%[3]s))fn)(%[5]s);\n}",
			cResult, name, strings.Join(cParams, ", "), cReturn, strings.Join(cArgs, ", "))
	}
	withCgo.line("*/\nimport \"C\"\n\n%s", wrappers.String())
	return withCgo, withoutCgo, nil
}
