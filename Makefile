.PHONY: run test test-latest bench generate check

run: ## hicinfo and a short hicbench, on the machine's GPU or else on lavapipe
	@scripts/run

test: ## every test, on three CPU drivers and four GPUs' drivers, under the validation layer
	@scripts/test

test-latest: ## the same on the newest lavapipe, and hicinfo against vulkaninfo
	@scripts/test latest

bench: ## the speed targets, against plain C
	@scripts/bench

generate: ## package vk from the Vulkan registry, SPIR-V from GLSL, and the textures in testdata
	@scripts/generate

check: ## formatting, lint, generated files, and the API's compatibility
	@scripts/check
