// Package labels names Vulkan objects for debuggers and the validation layer.
package labels

import (
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/vkhic/vkhic/vk"
)

// Labeller names the objects of one device. Without VK_EXT_debug_utils it does nothing.
type Labeller struct{ table *vk.DeviceTable }

// For returns a device's Labeller.
func For(table *vk.DeviceTable) Labeller {
	if !table.Has("vkSetDebugUtilsObjectNameEXT") {
		return Labeller{}
	}
	return Labeller{table: table}
}

// Set names an object that no other thread is using. A name that is not all printable is quoted.
func (l Labeller) Set(kind vk.ObjectType, handle uint64, name string) {
	if l.table == nil || handle == 0 {
		return
	}
	if strings.ContainsFunc(name, isUnprintable) {
		name = strconv.Quote(name)
	}
	info := vk.DebugUtilsObjectNameInfoEXT{ObjectType: kind, ObjectHandle: handle, ObjectName: name}
	// This fails only for lack of memory, and the object works without a name.
	_ = l.table.SetDebugUtilsObjectNameEXT(info)
}

func isUnprintable(r rune) bool { return r == utf8.RuneError || !strconv.IsPrint(r) }
