package main

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

// emitEnums writes handles, enums and constants. The ABI test reads the C name after each constant.
func (g *generator) emitEnums() *file {
	w := newFile("enums_gen.go", "", "vk")
	for _, t := range sorted(g.named, "handle") {
		w.line("// %s is a %s.\ntype %[1]s %[3]s\n", typeName(t.Name), t.Name, g.cType(t.Name))
	}
	w.line("// Special values.\nconst (")
	for _, name := range slices.Sorted(maps.Keys(boundConstants)) {
		bits := strings.Trim(g.apiConstant(name), "(~UL)")
		w.line("%s = ^%s(%s) // %s", constantName(name), boundConstants[name], bits, name)
	}
	w.line(")\n\n// Extension names.\nconst (")
	for _, name := range boundExtensions {
		w.line("%sExtensionName = %q", constantName(name), name)
	}
	w.line(")\n")
	for _, t := range sorted(g.named, "enum", "bitmask") {
		name := typeName(t.Name)
		values := g.values(t)
		w.line("// %s is a %s.\ntype %[1]s %[3]s\n", name, t.Name, g.cType(t.Name))
		w.line("// The values of [%s].\nconst (", name)
		for _, v := range values {
			w.line("%s %s = %s // %s", constantName(v.name), name, v.value, v.name)
		}
		w.line(")\n\nvar namesOf%s = []valueName[%[1]s]{", name)
		for _, v := range values {
			w.line("{%s, %q},", constantName(v.name), v.name)
		}
		w.line("}\n")
		if t.Category == "enum" {
			w.line("// String returns the value's name in C.")
			w.line("func (v %s) String() string { return enumString(v, %q, namesOf%[1]s) }\n", name, t.Name)
		} else {
			w.line("// String returns the bits' names in C, joined by |.")
			w.line("func (v %s) String() string { return flagsString(v, namesOf%[1]s) }\n", name)
		}
	}
	return w
}

func (g *generator) emitFormats() *file {
	w := newFile("formats_gen.go", "", "vk")
	bound := g.values(g.types["VkFormat"])
	w.line("var formatTable = map[Format]*FormatInfo{")
	for _, f := range g.Formats {
		if !slices.ContainsFunc(bound, func(c constant) bool { return c.name == f.Name }) {
			continue
		}
		if f.BlockExtent == "" {
			f.BlockExtent = "1,1,1"
		}
		w.text("%s: {BlockExtent: Extent3D{%s}, BlockSize: %d, Class: %q",
			constantName(f.Name), f.BlockExtent, f.BlockSize, f.Class)
		if f.Compressed != "" {
			w.text(", Compression: %q", f.Compressed)
		}
		if f.Packed != 0 {
			w.text(", PackedBits: %d", f.Packed)
		}
		if f.Chroma != "" {
			w.text(", Chroma: %q", f.Chroma)
		}
		w.text(", Aspects: %s, Components: []FormatComponent{", strings.Join(formatAspects(f), " | "))
		for _, c := range f.Components {
			bits, _ := strconv.Atoi(c.Bits) // "compressed" is 0
			w.text("{'%s', %d, %q},", c.Name, bits, c.Numeric)
		}
		w.text("}")
		if len(f.Planes) > 0 {
			w.text(", Planes: []FormatPlane{")
			for _, p := range f.Planes {
				w.text("{%s, %d, %d},", constantName(p.Compatible), p.WidthDivisor, p.HeightDivisor)
			}
			w.text("}")
		}
		w.line("},")
	}
	w.line("}")
	return w
}

func formatAspects(f formatSpec) []string {
	var aspects []string
	for i := range f.Planes {
		aspects = append(aspects, "ImageAspectPlane"+strconv.Itoa(i)+"Bit")
	}
	for _, c := range f.Components {
		switch c.Name {
		case "D":
			aspects = append(aspects, "ImageAspectDepthBit")
		case "S":
			aspects = append(aspects, "ImageAspectStencilBit")
		}
	}
	if aspects == nil {
		return []string{"ImageAspectColorBit"}
	}
	return aspects
}
