package main

import (
	"fmt"
	"slices"
	"strings"
)

// tableOf names the function table that holds c.
func tableOf(c *command) string {
	switch c.Params[0].Type {
	case "VkInstance", "VkPhysicalDevice":
		return "InstanceTable"
	case "VkDevice", "VkQueue", "VkCommandBuffer":
		return "DeviceTable"
	}
	return "Loader"
}

// providers lists, as Go literals, each version and extension that provides c and the name that it gives it.
func (g *generator) providers(c *command) (literals []string, always bool) {
	for _, f := range slices.Concat(g.Features, g.Extensions) {
		for _, req := range f.Requires {
			for _, named := range req.Commands {
				other := g.commands[named.Name]
				if !forVulkan(req.API) || (other != c && other.Alias != c.Name) {
					continue
				}
				literal := fmt.Sprintf("{name: %q, extension: %q}", named.Name, f.Name)
				if f.isCore() {
					version := strings.ReplaceAll(f.Number, ".", "")
					literal = fmt.Sprintf("{name: %q, version: Version%s}", named.Name, version)
					always = always || f.Number == "1.0"
				}
				if !slices.Contains(literals, literal) {
					literals = append(literals, literal)
				}
			}
		}
	}
	return literals, always
}

func (g *generator) emitCommands() *file {
	w := newFile("commands_gen.go", "", "vk", "unsafe", abiPackage)
	for _, table := range []string{"Loader", "InstanceTable", "DeviceTable"} {
		var commands []*command
		for _, name := range boundCommands {
			if c := g.commands[name]; tableOf(c) == table {
				commands = append(commands, c)
			}
		}
		w.line("var commandsOf%s = [...][]provider{", table)
		for i, c := range commands {
			literals, _ := g.providers(c)
			w.line("%d: {%s},", i, strings.Join(literals, ", "))
		}
		w.line("}\n")
		for i, c := range commands {
			g.emitCommand(w, c, i)
		}
	}
	return w
}

// call is a command's method, taken apart.
type call struct {
	params, results []string
	checks          []check
	before, after   file
	args            []string
	signature       string
	enumerated      *decl
	hostCopy        string // the parameter whose regions hold host pointers
}

type check struct{ condition, problem string }

func (m *call) pass(letter, value string) {
	m.signature += letter
	m.args = append(m.args, value)
}

func (m *call) passAddress(pointer string) { m.pass("P", "uintptr(unsafe.Pointer("+pointer+"))") }

func (g *generator) addParam(m *call, c *command, p *decl) {
	name := paramName(p.Name)
	cName := "c" + fieldName(p.Name)
	arrays := countedBy(c.Params, p)
	switch {
	case p == c.Params[0] && (p.Type == "VkInstance" || p.Type == "VkDevice"):
		m.pass("P", "uintptr(t.handle)")
	case p.Name == "pAllocator":
		m.pass("P", "0")
	case len(arrays) > 0 && p.pointers() > 0:
		m.pass("P", "count")
	case len(arrays) > 0:
		var lengths []string
		for _, array := range arrays {
			if array.isConst() || array.Type == "void" {
				lengths = append(lengths, "len("+paramName(array.Name)+")")
			}
		}
		m.before.line("%s := %s", name, longest(lengths))
		g.passScalar(m, p, name)
	case g.isReserved(g.resolve(p.Type)):
		g.passScalar(m, p, "0")
	case p.pointers() == 0:
		m.params = append(m.params, name+" "+g.goType(p))
		if g.resolve(p.Type).Base == "VK_DEFINE_HANDLE" {
			m.checks = append(m.checks, check{condition: name + " == 0", problem: name + " is null"})
		}
		if p.Type == "VkBool32" {
			name = "bool32(" + name + ")"
		}
		g.passScalar(m, p, name)
	case p.Type == "char":
		m.params = append(m.params, name+" string")
		m.before.line("%s := a.optionalText(%s)", cName, name)
		m.pass("P", "uintptr("+cName+")")
	case p.count() != "" && (p.isConst() || p.Type == "void"):
		m.params = append(m.params, name+" "+g.sliceType(p))
		m.before.line("var %s unsafe.Pointer", cName)
		g.storeSlice(&m.before, p, cName, name, paramName(p.count()))
		m.pass("P", "uintptr("+cName+")")
		if !p.isConst() {
			m.after.line("copy(%s, unsafe.Slice((*byte)(%s), len(%[1]s)))", name, cName)
		}
	case p.isConst():
		m.params = append(m.params, name+" "+g.goType(p))
		m.before.line("%s := newValue[%s](a)", cName, g.cType(p.Type))
		if g.isStruct(p) {
			m.before.line("%s.toC(a, %s)", name, cName)
		} else {
			m.before.line("%s", g.store(p, "*"+cName, name))
		}
		m.passAddress(cName)
		if g.holdsHostPointer(p) {
			m.hostCopy = name
		}
	default:
		g.addOutput(m, c, p)
	}
}

func (g *generator) addOutput(m *call, c *command, p *decl) {
	name := paramName(p.Name)
	cName := "c" + fieldName(p.Name)
	switch {
	case p.count() != "":
		m.results = append(m.results, name+" "+g.sliceType(p))
		m.after.line("%s = make(%s, len(%s))", name, g.sliceType(p), cName)
		m.after.line("for i := range %s { %s }", name, g.load(p, name+"[i]", cName+"[i]"))
		// A count that is passed by pointer is the driver's to give, so the array is enumerated.
		if slices.ContainsFunc(c.Params, func(d *decl) bool { return d.Name == p.count() && d.pointers() > 0 }) {
			m.enumerated = p
			m.pass("P", "array")
			return
		}
		count := paramName(p.count())
		if owner, member, ok := strings.Cut(p.count(), "->"); ok {
			count = "c" + fieldName(owner) + "." + upperFirst(member)
		}
		m.before.line("%s := newOutputs[%s](a, uint32(%s))", cName, g.cType(p.Type), count)
		m.passAddress("unsafe.SliceData(" + cName + ")")
		return
	case p.pointers() == 2:
		m.results = append(m.results, name+" unsafe.Pointer")
		m.before.line("%s := newValue[unsafe.Pointer](a)", cName)
		m.after.line("%s = *%s", name, cName)
	case g.isStruct(p) && structureType(g.resolve(p.Type)) != "":
		m.params = append(m.params, name+" *"+g.goType(p))
		m.checks = append(m.checks, check{condition: name + " == nil", problem: name + " is nil"})
		m.before.line("%s := newValue[%s](a)\n%s.toC(a, %[1]s)", cName, g.cType(p.Type), name)
		m.after.line("%s.fromC(%s)", name, cName)
	default:
		m.results = append(m.results, name+" "+g.goType(p))
		m.before.line("%s := newValue[%s](a)", cName, g.cType(p.Type))
		m.after.line("%s", strings.ReplaceAll(g.load(p, name, "*"+cName), "&*", ""))
	}
	m.passAddress(cName)
}

func (g *generator) passScalar(m *call, p *decl, value string) {
	switch g.cType(p.Type) {
	case "uintptr":
		m.pass("P", "uintptr("+value+")")
	case "uint64":
		m.pass("Q", "uint64("+value+")")
	default:
		m.pass("D", "uint32("+value+")")
	}
}

func (g *generator) holdsHostPointer(d *decl) bool {
	if d.Name == "pHostPointer" {
		return true
	}
	if !g.isStruct(d) {
		return false
	}
	members := g.members(g.resolve(d.Type))
	return slices.ContainsFunc(members, g.holdsHostPointer)
}

func (g *generator) emitCommand(w *file, c *command, index int) {
	var m call
	for _, p := range c.Params {
		g.addParam(&m, c, p)
	}
	_, always := g.providers(c)
	hasResult := c.Proto.Type == "VkResult"
	hasStatus := hasResult && m.enumerated == nil && c.SuccessCodes != "VK_SUCCESS"
	fallible := hasResult || !always // a command that Vulkan 1.0 lacks may be missing
	if hasStatus {
		m.results = append(m.results, "status Result")
	}
	if fallible {
		m.results = append(m.results, "err error")
	}
	fail := func(condition, err string) {
		if fallible {
			w.line("if %s {\nerr = %s\nreturn\n}", condition, err)
		} else {
			w.line("if %s {\nreturn\n}", condition)
		}
	}

	method := strings.TrimPrefix(c.Name, "vk")
	if slices.Contains(wrappedCommands, c.Name) {
		method = lowerFirst(method)
	}
	w.line("// %s calls %s.", method, c.Name)
	params, results := strings.Join(m.params, ", "), strings.Join(m.results, ", ")
	w.line("func (t *%s) %s(%s) (%s) {", tableOf(c), method, params, results)
	fail(fmt.Sprintf("t == nil || t.functions[%d] == 0", index), fmt.Sprintf("missingCommand(%q)", c.Name))
	for _, check := range m.checks {
		fail(check.condition, fmt.Sprintf("invalidArgument(%q, %q)", c.Name, check.problem))
	}
	if m.hostCopy != "" {
		w.line("if len(%s.Regions) == 1 {\nreturn t.one%s(t.functions[%d], &%[1]s)\n}", m.hostCopy, method, index)
	}
	if m.before.Len() > 0 || m.enumerated != nil {
		w.line("a := newArena()\ndefer a.release()")
	}
	if m.before.Len() > 0 {
		w.text("%s", m.before.String())
		fail(`a.problem != ""`, fmt.Sprintf("invalidArgument(%q, a.problem)", c.Name))
	}

	shim := g.shimName(hasResult, m.signature)
	invoke := fmt.Sprintf("%s(t.functions[%d], %s)", shim, index, strings.Join(m.args, ", "))
	switch {
	case m.enumerated != nil && hasResult:
		w.line("c%s, result := enumerate[%s](a, func(count, array uintptr) Result { return %s })",
			fieldName(m.enumerated.Name), g.cType(m.enumerated.Type), invoke)
	case m.enumerated != nil:
		w.line("c%s, _ := enumerate[%s](a, func(count, array uintptr) Result {\n%s\nreturn Success\n})",
			fieldName(m.enumerated.Name), g.cType(m.enumerated.Type), invoke)
	case hasResult:
		w.line("result := %s", invoke)
	default:
		w.line("%s", invoke)
	}
	if hasStatus {
		w.line("status = result")
		fail("result < 0", fmt.Sprintf("failed(%q, result)", c.Name))
	} else if hasResult {
		fail("result != Success", fmt.Sprintf("failed(%q, result)", c.Name))
	}
	w.text("%s", m.after.String())
	if c.Name == "vkDestroyInstance" || c.Name == "vkDestroyDevice" {
		w.line("clear(t.functions[:])")
	}
	if len(m.results) > 0 {
		w.line("return")
	}
	w.line("}\n")
}
