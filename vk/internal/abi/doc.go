// Package abi holds Vulkan's structs as C lays them out. Package vk builds them in C memory for the length of a call.
package abi
