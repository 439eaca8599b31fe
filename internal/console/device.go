package console

import (
	"fmt"
	"strings"

	"github.com/vkhic/vkhic/hic"
)

// Device is how both commands name a device in JSON.
type Device struct {
	Name          string   `json:"name"`
	Type          string   `json:"type"`
	APIVersion    string   `json:"apiVersion"`
	VendorID      uint32   `json:"vendorID"`
	DeviceID      uint32   `json:"deviceID"`
	DriverName    string   `json:"driverName"`
	DriverInfo    string   `json:"driverInfo"`
	DriverVersion uint32   `json:"driverVersion"`
	HostImageCopy bool     `json:"hostImageCopy"`
	Commands      string   `json:"commands"`
	Unavailable   string   `json:"unavailable,omitempty"`
	Layers        []string `json:"layers"`
}

// DeviceOf describes a device.
func DeviceOf(c hic.Capabilities) Device {
	kind := ShortName(c.Type.String(), "VK_PHYSICAL_DEVICE_TYPE_")
	return Device{
		Name:          c.Name,
		Type:          strings.ToLower(kind),
		APIVersion:    c.APIVersion.String(),
		VendorID:      c.VendorID,
		DeviceID:      c.DeviceID,
		DriverName:    c.DriverName,
		DriverInfo:    c.DriverInfo,
		DriverVersion: c.DriverVersion,
		HostImageCopy: c.HostImageCopy,
		Commands:      c.Commands.String(),
		Unavailable:   c.Unavailable,
		Layers:        append([]string{}, c.Layers...), // never null in JSON
	}
}

// UUID formats a UUID as vulkaninfo does.
func UUID(u [16]byte) string {
	return fmt.Sprintf("%x-%x-%x-%x-%x", u[:4], u[4:6], u[6:8], u[8:10], u[10:])
}
