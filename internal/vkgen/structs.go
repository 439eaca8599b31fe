package main

import (
	"slices"
	"strings"
)

// emitStructs writes the Go form of each struct, and the conversions to and from its C layout.
func (g *generator) emitStructs() (forms, conversions *file) {
	forms = newFile("structs_gen.go", "", "vk", "unsafe")
	conversions = newFile("marshal_gen.go", "", "vk", "unsafe", abiPackage)
	for _, t := range sorted(g.named, "struct") {
		g.emitGoForm(forms, t)
		if g.toC[t.Name] {
			g.emitToC(conversions, t)
		}
		if g.fromC[t.Name] {
			g.emitFromC(conversions, t)
		}
	}
	return forms, conversions
}

// isImplied reports a count that the length of a slice stands for.
func (g *generator) isImplied(t *typeDef, m *decl) bool {
	return len(countedBy(g.members(t), m)) > 0 && !slices.Contains(keptCounts, t.Name+"."+m.Name)
}

func (g *generator) emitGoForm(w *file, t *typeDef) {
	w.line("// %s is a %s.\ntype %[1]s struct {", typeName(t.Name), t.Name)
	for _, m := range g.members(t) {
		name := fieldName(m.Name)
		switch {
		case g.isImplied(t, m):
		case m.Name == "pfnUserCallback":
			w.line("Callback *DebugCallback")
		case m.count() != "":
			w.line("%s %s", name, g.sliceType(m))
		case m.Type == "char":
			w.line("%s string", name)
		case m.Type == "void":
			w.line("%s []byte // its length is not checked against the region", name)
		case m.pointers() > 0:
			w.line("%s *%s", name, g.goType(m))
		case g.arrayLen(m) != "":
			w.line("%s [%s]%s", name, g.arrayLen(m), g.goType(m))
		default:
			w.line("%s %s", name, g.goType(m))
		}
	}
	if len(chains[t.Name]) > 0 {
		w.line("\n// Chained through pNext unless nil.")
	}
	for _, link := range chains[t.Name] {
		w.line("%s *%s", chainField(link), typeName(link))
	}
	if t.Name == openChain {
		w.line("\n// Next continues the chain with C structs that other code built.\nNext unsafe.Pointer")
	}
	w.line("}\n")
}

func (g *generator) emitToC(w *file, t *typeDef) {
	w.line("func (s *%s) toC(a *arena, c *abi.%[1]s) {", typeName(t.Name))
	if structureType(t) != "" {
		w.line("c.SType = abi.Type%s", typeName(t.Name))
	}
	if t.Name == openChain {
		w.line("c.PNext = a.pin(s.Next)")
	}
	for _, link := range chains[t.Name] {
		w.line("if s.%s != nil {\nlink := newValue[abi.%s](a)\ns.%[1]s.toC(a, link)", chainField(link), typeName(link))
		w.line("link.PNext, c.PNext = c.PNext, unsafe.Pointer(link)\n}")
	}
	members := g.members(t)
	for _, m := range members {
		var lengths []string
		for _, array := range countedBy(members, m) {
			lengths = append(lengths, g.cType(m.Type)+"(len(s."+fieldName(array.Name)+"))")
		}
		if lengths == nil {
			continue
		}
		if !g.isImplied(t, m) {
			lengths = append(lengths, "s."+fieldName(m.Name))
		}
		w.line("c.%s = %s", upperFirst(m.Name), longest(lengths))
	}
	for _, m := range members {
		c := "c." + upperFirst(m.Name)
		value := "s." + fieldName(m.Name)
		switch {
		case len(countedBy(members, m)) > 0:
		case m.Name == "pfnUserCallback":
			w.line("%s, c.PUserData = s.Callback.toC(a)", c)
		case m.count() != "":
			g.storeSlice(w, m, c, value, "c."+upperFirst(m.count()))
		case m.Type == "char" && m.pointers() == 0: // only the driver writes it
		case m.Type == "char" && m.nullable():
			w.line("%s = a.optionalText(%s)", c, value)
		case m.Type == "char":
			w.line("%s = a.text(%s)", c, value)
		case m.Type == "void":
			w.line("%s = a.hostPointer(%s)", c, value)
		case m.pointers() > 0:
			w.line("if %s != nil {\np := newValue[%s](a)\n%[1]s.toC(a, p)\n%[3]s = unsafe.Pointer(p)\n}",
				value, g.cType(m.Type), c)
		case g.arrayLen(m) != "":
			w.line("for i := range %s { %s }", value, g.store(m, c+"[i]", value+"[i]"))
		default:
			w.line("%s", g.store(m, c, value))
		}
	}
	w.line("}\n")
}

func longest(lengths []string) string {
	if len(lengths) == 1 {
		return lengths[0]
	}
	return "max(" + strings.Join(lengths, ", ") + ")"
}

func (g *generator) emitFromC(w *file, t *typeDef) {
	w.line("func (s *%s) fromC(c *abi.%[1]s) {", typeName(t.Name))
	for _, m := range g.members(t) {
		c := "c." + upperFirst(m.Name)
		value := "s." + fieldName(m.Name)
		switch {
		case g.isImplied(t, m):
		case m.count() != "" && m.pointers() > 0:
			w.line("for i, v := range unsafe.Slice((*%s)(%s), len(%s)) { %s }",
				g.cType(m.Type), c, value, g.load(m, value+"[i]", "v"))
		case m.count() != "":
			w.line("%s = make(%s, min(c.%s, %s))", value, g.sliceType(m), upperFirst(m.count()), g.arrayLen(m))
			w.line("for i := range %s { %s }", value, g.load(m, value+"[i]", c+"[i]"))
		case m.Type == "char":
			w.line("%s = fixedText(%s[:])", value, c)
		case g.arrayLen(m) != "":
			w.line("for i := range %s { %s }", value, g.load(m, value+"[i]", c+"[i]"))
		default:
			w.line("%s", g.load(m, value, c))
		}
	}
	for _, link := range chains[t.Name] {
		w.line("if link := findLink(c.PNext, abi.Type%s); link != nil {", typeName(link))
		w.line("s.%s.fromC((*abi.%s)(link))\n}", chainField(link), typeName(link))
	}
	w.line("}\n")
}
