package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
)

// generator holds the types that the bound commands reach.
type generator struct {
	*registry
	named   map[string]*typeDef // have a Go form in package vk
	layouts map[string]*typeDef // have a C layout in package abi
	toC     map[string]bool
	fromC   map[string]bool
	shims   map[string]bool // signatures, as described at shimName
}

func newGenerator(r *registry) (*generator, error) {
	g := &generator{
		registry: r,
		named:    map[string]*typeDef{},
		layouts:  map[string]*typeDef{},
		toC:      map[string]bool{},
		fromC:    map[string]bool{},
		shims:    map[string]bool{},
	}
	for _, name := range boundCommands {
		c := r.commands[name]
		if c == nil || c.Alias != "" {
			return nil, fmt.Errorf("the registry has no command %s; it must describe Vulkan 1.4", name)
		}
		for _, p := range c.Params {
			if p.Name != "pAllocator" {
				output := p.pointers() > 0 && !p.isConst()
				g.reach(p.Type, output)
			}
		}
	}
	g.reach("VkResult", false)
	for _, name := range layoutOnlyStructs {
		g.layouts[name] = r.types[name]
	}
	return g, nil
}

func (g *generator) reach(name string, output bool) {
	t := g.resolve(name)
	switch t.Category {
	case "handle", "enum", "bitmask":
		if name != "VkStructureType" && !g.isReserved(t) {
			g.named[t.Name] = t
		}
	case "struct":
		g.named[t.Name] = t
		g.layouts[t.Name] = t
		// An output with an sType goes in too, to carry its chain.
		g.toC[t.Name] = g.toC[t.Name] || !output || structureType(t) != ""
		g.fromC[t.Name] = g.fromC[t.Name] || output
		for _, m := range g.members(t) {
			g.reach(m.Type, output)
		}
		for _, link := range chains[t.Name] {
			g.reach(link, output)
		}
	}
}

// isReserved reports a Flags type that has no bound bits.
func (g *generator) isReserved(t *typeDef) bool {
	return t.Category == "bitmask" && len(g.values(t)) == 0
}

// members lists the members that Go code reads or writes.
func (g *generator) members(t *typeDef) []*decl {
	return slices.DeleteFunc(slices.Clone(t.Members), func(m *decl) bool {
		return m.Name == "sType" || m.Name == "pNext" || g.isReserved(g.resolve(m.Type)) ||
			slices.Contains(omittedMembers, t.Name+"."+m.Name)
	})
}

func structureType(t *typeDef) string { return t.Members[0].Values }

func sorted(types map[string]*typeDef, categories ...string) []*typeDef {
	var list []*typeDef
	for _, name := range slices.Sorted(maps.Keys(types)) {
		if slices.Contains(categories, types[name].Category) {
			list = append(list, types[name])
		}
	}
	return list
}

type constant struct{ name, value string }

// values lists the bound values of an enum or bitmask, without aliases.
func (g *generator) values(t *typeDef) []constant {
	group := t.Name
	if t.Category == "bitmask" {
		group = t.Requires + t.BitValues
		if group == "" {
			return nil
		}
	}
	var list []constant
	add := func(v enumValue, extension int) {
		listed := slices.ContainsFunc(list, func(c constant) bool { return c.name == v.Name })
		if v.Alias != "" || !forVulkan(v.API) || listed {
			return
		}
		switch {
		case v.BitPos != "":
			v.Value = "1 << " + v.BitPos
		case v.Offset != nil:
			if v.ExtNumber != 0 {
				extension = v.ExtNumber
			}
			// Each extension owns a block of values, and the first is extension number 1. Dir is "-" for an error.
			const firstBlock, blockSize = 1_000_000_000, 1000
			block := firstBlock + (extension-1)*blockSize
			v.Value = v.Dir + strconv.Itoa(block+*v.Offset)
		}
		list = append(list, constant{name: v.Name, value: v.Value})
	}
	for _, e := range g.Enums {
		if e.Name == group {
			for _, v := range e.Values {
				add(v, 0)
			}
		}
	}
	complete := group == "VkStructureType" || slices.Contains(completeEnums, group)
	for _, f := range slices.Concat(g.Features, g.Extensions) {
		if !f.isCore() && !complete && !slices.Contains(boundExtensions, f.Name) {
			continue
		}
		number, _ := strconv.Atoi(f.Number) // a core version's values name their extension themselves
		for _, req := range f.Requires {
			for _, v := range req.Enums {
				if v.Extends == group && forVulkan(req.API) {
					add(v, number)
				}
			}
		}
	}
	return list
}

var primitives = map[string]string{
	"char": "byte", "void": "byte", "uint8_t": "byte", "int32_t": "int32", "uint32_t": "uint32", "uint64_t": "uint64",
	"size_t": "uintptr", "float": "float32", "VkBool32": "uint32", "VkDeviceSize": "uint64",
}

// cType is the Go type with the layout of one value of a C type. Structs are in package abi.
func (g *generator) cType(name string) string {
	if p, ok := primitives[name]; ok {
		return p
	}
	switch t := g.resolve(name); {
	case t.Category == "struct":
		return "abi." + typeName(t.Name)
	case t.Category == "union":
		return "[4]float32"
	case t.Category == "enum":
		return "int32"
	case t.Base == "VkFlags":
		return "uint32"
	case t.Base == "VkFlags64", t.Base == "VK_DEFINE_NON_DISPATCHABLE_HANDLE":
		return "uint64"
	}
	return "uintptr"
}

// goType is the type that callers see for one element of d.
func (g *generator) goType(d *decl) string {
	switch {
	case d.Name == "apiVersion" || d.Name == "pApiVersion":
		return "Version"
	case d.Type == "VkBool32":
		return "bool"
	case d.Name == "pCode":
		return "byte"
	case primitives[d.Type] != "":
		return primitives[d.Type]
	}
	return typeName(g.resolve(d.Type).Name)
}

func (g *generator) isStruct(d *decl) bool { return g.resolve(d.Type).Category == "struct" }

func convert(to, from, value string) string {
	if to == from {
		return value
	}
	return to + "(" + value + ")"
}

// store is the statement that writes one Go element into its C form.
func (g *generator) store(d *decl, c, value string) string {
	switch {
	case g.isStruct(d) && g.toC[g.resolve(d.Type).Name]:
		return fmt.Sprintf("%s.toC(a, &%s)", value, c)
	case g.isStruct(d):
		return "" // only the driver writes it
	case d.Type == "VkBool32":
		return fmt.Sprintf("%s = bool32(%s)", c, value)
	}
	return c + " = " + convert(g.cType(d.Type), g.goType(d), value)
}

// load is the statement that reads one C element into its Go form.
func (g *generator) load(d *decl, value, c string) string {
	switch {
	case g.isStruct(d):
		return fmt.Sprintf("%s.fromC(&%s)", value, c)
	case d.Type == "VkBool32":
		return fmt.Sprintf("%s = %s != 0", value, c)
	}
	return value + " = " + convert(g.goType(d), g.cType(d.Type), c)
}

// storeSlice writes a slice into the arena and its address into pointer. The array has count elements even where the
// slice is shorter, so the driver never reads past it.
func (g *generator) storeSlice(w *file, d *decl, pointer, slice, count string) {
	guard := count
	if d.nullable() {
		guard = "len(" + slice + ")"
	}
	w.line("if %s > 0 {", guard)
	switch {
	case d.Type == "char":
		w.line("array := newArray[unsafe.Pointer](a, int(%s))", count)
		w.line("for i := range %s { array[i] = a.text(%[1]s[i]) }", slice)
	case g.goType(d) == "byte":
		w.line("array := newArray[byte](a, int(%s))\ncopy(array, %s)", count, slice)
	default:
		w.line("array := newArray[%s](a, int(%s))", g.cType(d.Type), count)
		w.line("for i := range %s { %s }", slice, g.store(d, "array[i]", slice+"[i]"))
	}
	w.line("%s = unsafe.Pointer(&array[0])\n}", pointer)
}

func (g *generator) sliceType(d *decl) string {
	if d.Type == "char" {
		return "[]string"
	}
	return "[]" + g.goType(d)
}

// countedBy lists the arrays whose length is held in count.
func countedBy(decls []*decl, count *decl) []*decl {
	return slices.DeleteFunc(slices.Clone(decls), func(d *decl) bool { return d.count() != count.Name })
}
