// The little of Vulkan that the engine needs, declared apart from package vk so that the two share no mistake.
#include <stdint.h>
#include <stdlib.h>

#if defined(_WIN32)
#define ENGINE_CALL __stdcall
#elif defined(__ANDROID__) && defined(__arm__)
#define ENGINE_CALL __attribute__((pcs("aapcs-vfp")))
#else
#define ENGINE_CALL
#endif

typedef struct EngineInstance_T *EngineInstance;
typedef struct EnginePhysicalDevice_T *EnginePhysicalDevice;
typedef struct EngineDevice_T *EngineDevice;
typedef struct EngineQueue_T *EngineQueue;

typedef struct {
	void *getInstanceProcAddr;
	uintptr_t listener; // a cgo.Handle
	uint64_t messenger;
	EngineInstance instance;
	EnginePhysicalDevice physicalDevice;
	EngineDevice device;
	EngineQueue queue;
	uint32_t family;
} Engine;

// The start of a VkDebugUtilsMessengerCallbackDataEXT.
typedef struct {
	int32_t type;
	void *next;
	uint32_t flags;
	char *id;
	int32_t number;
	char *text;
} EngineMessage;

// A struct of features: VkPhysicalDeviceVulkan14Features, or any with fewer members.
typedef struct {
	int32_t type;
	void *next;
	uint32_t on[21];
} EngineFeatures;

int32_t testengine_create_instance(Engine *e, uint32_t version, char **extensions, uint32_t count);
uint32_t testengine_device_version(Engine *e);
int32_t testengine_create_device(Engine *e, void *next, char **extensions, uint32_t count, uint32_t cubeArrays);
int32_t testengine_wait_idle(Engine *e);
int32_t testengine_copy(Engine *e, const char *command, uint64_t image, void *texels, uint32_t side, int times);
void testengine_destroy(Engine *e);
