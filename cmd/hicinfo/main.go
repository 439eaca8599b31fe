// Hicinfo says whether each Vulkan device has host image copy, and what the Uploader will do on it.
//
// Usage:
//
//	hicinfo [-json] [-device INDEX|NAME] [-formats]
//	hicinfo [-json] [-device INDEX|NAME] -format NAME [-usage LIST] [-size SIZE]
//
// The exit status is 0 on success, 1 on any failure and 2 on bad usage.
package main

import (
	"os"

	"github.com/vkhic/vkhic/internal/info"
)

func main() { os.Exit(info.Run(os.Args[1:], os.Stdout, os.Stderr)) }
