#include "_cgo_export.h" // brings engine.h

#define INITIALIZATION_FAILED (-3)

static void *lookup(Engine *e, const char *name) {
	return ((void *(ENGINE_CALL *)(EngineInstance, const char *))e->getInstanceProcAddr)(e->instance, name);
}

// Evaluates to a command with the given result and parameter types.
#define COMMAND(name, result, ...) ((result(ENGINE_CALL *)(__VA_ARGS__))lookup(e, #name))

static uint32_t ENGINE_CALL on_message(uint32_t severity, uint32_t types, EngineMessage *message, Engine *e) {
	testengineMessage(e->listener, severity, types, message->id, message->text);
	return 0;
}

int32_t testengine_create_instance(Engine *e, uint32_t version, char **extensions, uint32_t count) {
	struct {
		int32_t type; void *next; uint32_t flags, severities, types; void *callback, *user;
	} messenger = {1000128004, NULL, 0, 0x1100, 7, (void *)on_message, e};
	struct {
		int32_t type; void *next; char *name; uint32_t version; char *engine; uint32_t engineVersion, api;
	} application = {.api = version};
	struct {
		int32_t type; void *next; uint32_t flags; void *application; uint32_t layerCount; char **layers; uint32_t count; char **extensions;
	} info = {1, &messenger, 0, &application, 0, NULL, count, extensions};

	EngineInstance instance;
	int32_t result = COMMAND(vkCreateInstance, int32_t, void *, void *, EngineInstance *)(&info, NULL, &instance);
	if (result) return result;
	e->instance = instance;
	result = COMMAND(vkCreateDebugUtilsMessengerEXT, int32_t, EngineInstance, void *, void *, uint64_t *)(instance, &messenger, NULL, &e->messenger);
	if (result) return result;

	uint32_t devices = 1;
	result = COMMAND(vkEnumeratePhysicalDevices, int32_t, EngineInstance, uint32_t *, EnginePhysicalDevice *)(instance, &devices, &e->physicalDevice);
	if (result < 0) return result;
	if (!devices) return INITIALIZATION_FAILED;

	struct { uint32_t flags, rest[5]; } families[16];
	uint32_t familyCount = 16;
	COMMAND(vkGetPhysicalDeviceQueueFamilyProperties, void, EnginePhysicalDevice, uint32_t *, void *)(e->physicalDevice, &familyCount, families);
	for (e->family = 0; e->family < familyCount; e->family++) {
		if (families[e->family].flags & 1) return 0;
	}
	return INITIALIZATION_FAILED;
}

uint32_t testengine_device_version(Engine *e) {
	union { uint32_t version; uint64_t room[128]; } properties;
	COMMAND(vkGetPhysicalDeviceProperties, void, EnginePhysicalDevice, void *)(e->physicalDevice, &properties);
	return properties.version;
}

int32_t testengine_create_device(Engine *e, void *next, char **extensions, uint32_t count, uint32_t cubeArrays) {
	float priority = 1;
	uint32_t features[55] = {[2] = cubeArrays};
	struct {
		int32_t type; void *next; uint32_t flags, family, count; float *priorities;
	} queue = {2, NULL, 0, e->family, 1, &priority};
	struct {
		int32_t type; void *next; uint32_t flags, queueCount; void *queues; uint32_t layerCount; char **layers;
		uint32_t count; char **extensions; uint32_t *features;
	} info = {3, next, 0, 1, &queue, 0, NULL, count, extensions, features};

	EngineDevice device;
	int32_t result = COMMAND(vkCreateDevice, int32_t, EnginePhysicalDevice, void *, void *, EngineDevice *)(e->physicalDevice, &info, NULL, &device);
	if (result) return result;
	e->device = device;
	COMMAND(vkGetDeviceQueue, void, EngineDevice, uint32_t, uint32_t, EngineQueue *)(device, e->family, 0, &e->queue);
	return 0;
}

int32_t testengine_wait_idle(Engine *e) { return COMMAND(vkQueueWaitIdle, int32_t, EngineQueue)(e->queue); }

int32_t testengine_copy(Engine *e, const char *command, uint64_t image, void *texels, uint32_t side, int times) {
	int32_t (ENGINE_CALL *copy)(EngineDevice, void *) = COMMAND(vkGetDeviceProcAddr, void *, EngineDevice, const char *)(e->device, command);
	if (!copy) return INITIALIZATION_FAILED;
	for (int i = 0; i < times; i++) {
		struct {
			int32_t type; void *next, *texels; uint32_t rowLength, imageHeight, aspect, level, layer, layers, offset[3], extent[3];
		} region = {1000270002, NULL, texels, 0, 0, 1, 0, 0, 1, {0}, {side, side, 1}};
		struct {
			int32_t type; void *next; uint32_t flags; uint64_t image; int32_t layout; uint32_t count; void *regions;
		} info = {1000270005, NULL, 0, image, 1, 1, &region};
		int32_t result = copy(e->device, &info);
		if (result) return result;
	}
	return 0;
}

void testengine_destroy(Engine *e) {
	if (e->device) COMMAND(vkDestroyDevice, void, EngineDevice, void *)(e->device, NULL);
	if (e->messenger) COMMAND(vkDestroyDebugUtilsMessengerEXT, void, EngineInstance, uint64_t, void *)(e->instance, e->messenger, NULL);
	if (e->instance) COMMAND(vkDestroyInstance, void, EngineInstance, void *)(e->instance, NULL);
}
