package main

import (
	"strconv"
	"strings"
)

// align8 selects the 32-bit targets whose C aligns 64-bit integers to 8, where Go aligns them to 4.
const align8 = "arm || mips || mipsle || (windows && 386)"

// emitLayouts writes the structs as C lays them out. Only the padded form needs more than Go's own rules.
func (g *generator) emitLayouts(padded bool) *file {
	w := newFile("internal/abi/natural_gen.go", "!("+align8+")", "abi", "unsafe")
	if padded {
		w = newFile("internal/abi/padded_gen.go", align8, "abi", "unsafe")
	}
	for _, t := range sorted(g.layouts, "struct") {
		w.line("// %s is a %s.\ntype %[1]s struct {", typeName(t.Name), t.Name)
		padding, _, _ := g.layout32(t)
		for i, m := range t.Members {
			if padded && padding[i] {
				w.line("_ [4]byte")
			}
			fieldType := strings.TrimPrefix(g.cType(m.Type), "abi.")
			if m.pointers() > 0 {
				fieldType = "unsafe.Pointer"
			} else if n := g.arrayLen(m); n != "" {
				fieldType = "[" + n + "]" + fieldType
			}
			w.line("%s %s", upperFirst(m.Name), fieldType)
		}
		if padded && padding[len(t.Members)] {
			w.line("_ [4]byte")
		}
		w.line("}\n")
	}
	return w
}

// layout32 lays t out for an align8 target. padding[i] says that a word goes before member i, or at the end.
func (g *generator) layout32(t *typeDef) (padding []bool, size, align int) {
	align = 1
	pad := func(to int) {
		natural := roundUp(size, min(to, 4)) // where Go would put it
		size = roundUp(size, to)
		padding = append(padding, size != natural)
	}
	for _, m := range t.Members {
		memberSize, memberAlign := 4, 4
		c := g.cType(m.Type)
		switch {
		case m.pointers() > 0:
		case g.isStruct(m):
			_, memberSize, memberAlign = g.layout32(g.resolve(m.Type))
		case c == "byte":
			memberSize, memberAlign = 1, 1
		case c == "uint64":
			memberSize, memberAlign = 8, 8
		case c == "[4]float32":
			memberSize = 16
		}
		if n, err := strconv.Atoi(g.arrayLen(m)); err == nil {
			memberSize *= n
		}
		pad(memberAlign)
		size += memberSize
		align = max(align, memberAlign)
	}
	pad(align)
	return padding, size, align
}

func roundUp(n, to int) int { return (n + to - 1) / to * to }

func (g *generator) emitStructureTypes() *file {
	w := newFile("internal/abi/types_gen.go", "", "abi")
	values := map[string]string{}
	for _, v := range g.values(g.types["VkStructureType"]) {
		values[v.name] = v.value
	}
	w.line("// The sType of each struct.\nconst (")
	for _, t := range sorted(g.layouts, "struct") {
		if sType := structureType(t); sType != "" {
			w.line("Type%s int32 = %s // %s", typeName(t.Name), values[sType], sType)
		}
	}
	w.line(")")
	return w
}
