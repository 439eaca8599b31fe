package main

import (
	"encoding/xml"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
)

// registry is the part of vk.xml that the generator reads.
type registry struct {
	Types      []*typeDef   `xml:"types>type"`
	Enums      []enumGroup  `xml:"enums"`
	Commands   []*command   `xml:"commands>command"`
	Features   []*feature   `xml:"feature"`
	Extensions []*feature   `xml:"extensions>extension"`
	Formats    []formatSpec `xml:"formats>format"`

	types    map[string]*typeDef
	commands map[string]*command
}

type typeDef struct {
	API       string  `xml:"api,attr"`
	Category  string  `xml:"category,attr"`
	Name      string  `xml:"name,attr"`
	InnerName string  `xml:"name"`
	Base      string  `xml:"type"`
	Alias     string  `xml:"alias,attr"`
	Requires  string  `xml:"requires,attr"`
	BitValues string  `xml:"bitvalues,attr"`
	Members   []*decl `xml:"member"`
}

// decl is a struct member, a parameter or a prototype.
type decl struct {
	API      string `xml:"api,attr"`
	Type     string `xml:"type"`
	Name     string `xml:"name"`
	Len      string `xml:"len,attr"`
	Optional string `xml:"optional,attr"`
	NoAuto   string `xml:"noautovalidity,attr"`
	Values   string `xml:"values,attr"`
	SizeEnum string `xml:"enum"`
	Text     string `xml:",chardata"`
}

func (d *decl) pointers() int  { return strings.Count(d.Text, "*") }
func (d *decl) isConst() bool  { return strings.Contains(d.Text, "const") }
func (d *decl) nullable() bool { return strings.HasPrefix(d.Optional, "true") || d.NoAuto == "true" }

// count names the member or parameter that holds this array's length.
func (d *decl) count() string {
	if d.Name == "pCode" {
		return "codeSize" // in bytes, and the Go field is a []byte
	}
	if first, _, _ := strings.Cut(d.Len, ","); first != "null-terminated" {
		return first
	}
	return ""
}

type enumGroup struct {
	Name   string      `xml:"name,attr"`
	Values []enumValue `xml:"enum"`
}

type enumValue struct {
	API       string `xml:"api,attr"`
	Name      string `xml:"name,attr"`
	Value     string `xml:"value,attr"`
	BitPos    string `xml:"bitpos,attr"`
	Offset    *int   `xml:"offset,attr"`
	ExtNumber int    `xml:"extnumber,attr"`
	Dir       string `xml:"dir,attr"`
	Extends   string `xml:"extends,attr"`
	Alias     string `xml:"alias,attr"`
}

type command struct {
	API          string  `xml:"api,attr"`
	Name         string  `xml:"name,attr"`
	Alias        string  `xml:"alias,attr"`
	SuccessCodes string  `xml:"successcodes,attr"`
	Proto        decl    `xml:"proto"`
	Params       []*decl `xml:"param"`
}

// feature is a core version or an extension.
type feature struct {
	API       string `xml:"api,attr"`
	Supported string `xml:"supported,attr"`
	Name      string `xml:"name,attr"`
	Number    string `xml:"number,attr"`
	Requires  []struct {
		API      string      `xml:"api,attr"`
		Enums    []enumValue `xml:"enum"`
		Commands []struct {
			Name string `xml:"name,attr"`
		} `xml:"command"`
	} `xml:"require"`
}

func (f *feature) isCore() bool { return f.Supported == "" }

type formatSpec struct {
	Name        string `xml:"name,attr"`
	Class       string `xml:"class,attr"`
	BlockSize   int    `xml:"blockSize,attr"`
	BlockExtent string `xml:"blockExtent,attr"`
	Packed      int    `xml:"packed,attr"`
	Compressed  string `xml:"compressed,attr"`
	Chroma      string `xml:"chroma,attr"`
	Components  []struct {
		Name    string `xml:"name,attr"`
		Bits    string `xml:"bits,attr"`
		Numeric string `xml:"numericFormat,attr"`
	} `xml:"component"`
	Planes []struct {
		WidthDivisor  int    `xml:"widthDivisor,attr"`
		HeightDivisor int    `xml:"heightDivisor,attr"`
		Compatible    string `xml:"compatible,attr"`
	} `xml:"plane"`
}

// forVulkan leaves out what belongs only to Vulkan SC, or is disabled.
func forVulkan(apis string) bool {
	return apis == "" || slices.Contains(strings.Split(apis, ","), "vulkan")
}

func loadRegistry(path string) (*registry, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	r := &registry{types: map[string]*typeDef{}, commands: map[string]*command{}}
	if err := xml.Unmarshal(data, r); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	foreignDecl := func(d *decl) bool { return !forVulkan(d.API) }
	foreignFeature := func(f *feature) bool { return !forVulkan(f.API) || !forVulkan(f.Supported) }
	r.Features = slices.DeleteFunc(r.Features, foreignFeature)
	r.Extensions = slices.DeleteFunc(r.Extensions, foreignFeature)
	for _, t := range r.Types {
		if t.Name == "" {
			t.Name = t.InnerName
		}
		if forVulkan(t.API) {
			t.Members = slices.DeleteFunc(t.Members, foreignDecl)
			r.types[t.Name] = t
		}
	}
	for _, c := range r.Commands {
		if c.Name == "" {
			c.Name = c.Proto.Name
		}
		if forVulkan(c.API) {
			c.Params = slices.DeleteFunc(c.Params, foreignDecl)
			r.commands[c.Name] = c
		}
	}
	return r, nil
}

var arraySize = regexp.MustCompile(`\[(\d+)\]`)

// arrayLen gives the length of a fixed array, or "".
func (r *registry) arrayLen(d *decl) string {
	if d.SizeEnum != "" {
		return r.apiConstant(d.SizeEnum)
	}
	if m := arraySize.FindStringSubmatch(d.Text); m != nil {
		return m[1]
	}
	return ""
}

func (r *registry) apiConstant(name string) string {
	for _, group := range r.Enums {
		for _, v := range group.Values {
			if v.Name == name {
				return v.Value
			}
		}
	}
	return ""
}

// resolve follows aliases, and maps a FlagBits enum to its Flags type so that Go has one type for both.
func (r *registry) resolve(name string) *typeDef {
	t := r.types[name]
	switch {
	case t.Alias != "":
		return r.resolve(t.Alias)
	case t.Category == "enum" && strings.Contains(name, "FlagBits"):
		return r.resolve(strings.Replace(name, "FlagBits", "Flags", 1))
	case name == "VkClearColorValue":
		return r.types["VkClearValue"]
	}
	return t
}
