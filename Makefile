.PHONY: run test test-platforms test-latest bench dist generate check

run: ## hicinfo and a short hicbench, on the machine's GPU or else on lavapipe
	@scripts/run

test: ## every test, on three CPU drivers and four GPUs' drivers, under the validation layer
	@scripts/test

test-platforms: ## a short suite on arm64 and 32-bit ARM under qemu, and on Windows under Wine
	@scripts/test-platforms

test-latest: ## the device tests on the newest lavapipe, and hicinfo against vulkaninfo
	@scripts/test latest

bench: ## the speed targets, against plain C
	@scripts/bench

dist: ## both commands for Linux, macOS and Windows, with no C compiler
	@scripts/dist

generate: ## package vk from the Vulkan registry, SPIR-V from GLSL, and the textures in testdata
	@scripts/generate

check: ## formatting, lint, generated files, and the API's compatibility
	@scripts/check
