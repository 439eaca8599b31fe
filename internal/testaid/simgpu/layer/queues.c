// Runs every simulated queue on the one real queue, in the order of submission, and keeps work back during a hold.
// Held submits are copied and wait here: a gate on the real queue would make Mesa block the next submit that waits for
// a binary semaphore.
#include "sim.h"

#include <stdio.h>
#include <unistd.h>

// A hold may end in another process, so its end is polled.
enum { POLL_MICROSECONDS = 200 };

typedef struct held_submit {
  struct held_submit *next;
  int64_t hold;
  uint64_t serial;
  uint32_t count;
  const VkSubmitInfo *batches; // one of these two
  const VkSubmitInfo2 *batches2;
  VkFence fence;
  void **copies;
  size_t copy_count, copy_capacity;
} held_submit;

void open_queues(sim_device *d) {
  pthread_mutex_init(&d->queue_lock, NULL);
  d->GetDeviceQueue(d->handle, 0, 0, &d->real_queue);
  for (uint32_t family = 0; family < SIM_FAMILIES; family++)
    for (uint32_t i = 0; i < SIM_QUEUES; i++)
      d->queues[family][i] = (sim_queue){.dispatch = *(void **)d->handle, .family = family};
}

static sim_queue *queue_of(sim_device *d, VkQueue queue) {
  return queue == d->real_queue ? &d->queues[0][0] : (sim_queue *)queue;
}

static void GetDeviceQueue(VkDevice device, uint32_t family, uint32_t index, VkQueue *queue) {
  sim_device *d = device_of(device);
  if (family > d->profile->family_count || index >= (family ? d->profile->families[family - 1].count : 1)) {
    violation(d->state, "vkGetDeviceQueue: family %u has no queue %u", family, index);
    *queue = VK_NULL_HANDLE;
    return;
  }
  *queue = family ? (VkQueue)&d->queues[family][index] : d->real_queue;
}

static void GetDeviceQueue2(VkDevice device, const VkDeviceQueueInfo2 *info, VkQueue *queue) {
  GetDeviceQueue(device, info->queueFamilyIndex, info->queueIndex, queue);
}

static void *keep(held_submit *s, const void *data, size_t size) {
  if (!data || !size) return NULL;
  s->copies = grown(s->copies, s->copy_count, &s->copy_capacity, sizeof *s->copies);
  return s->copies[s->copy_count++] = memcpy(zeroed(size), data, size);
}

#define KEEP(array, count) ((array) = keep(s, array, (count) * sizeof *(array)))

// Copies all that the submit points to. Of the pNext structs, only timeline values matter to a CPU driver.
static void keep_batches(held_submit *s) {
  VkSubmitInfo *batches = keep(s, s->batches, s->count * sizeof *batches);
  s->batches = batches;
  for (VkSubmitInfo *b = batches; batches && b < batches + s->count; b++) {
    KEEP(b->pWaitSemaphores, b->waitSemaphoreCount);
    KEEP(b->pWaitDstStageMask, b->waitSemaphoreCount);
    KEEP(b->pCommandBuffers, b->commandBufferCount);
    KEEP(b->pSignalSemaphores, b->signalSemaphoreCount);
    VkTimelineSemaphoreSubmitInfo *timeline = FIND(b, TIMELINE_SEMAPHORE_SUBMIT_INFO);
    b->pNext = KEEP(timeline, 1);
    if (!timeline) continue;
    timeline->pNext = NULL;
    KEEP(timeline->pWaitSemaphoreValues, timeline->waitSemaphoreValueCount);
    KEEP(timeline->pSignalSemaphoreValues, timeline->signalSemaphoreValueCount);
  }
  VkSubmitInfo2 *batches2 = keep(s, s->batches2, s->count * sizeof *batches2);
  s->batches2 = batches2;
  for (VkSubmitInfo2 *b = batches2; batches2 && b < batches2 + s->count; b++) {
    b->pNext = NULL;
    KEEP(b->pWaitSemaphoreInfos, b->waitSemaphoreInfoCount);
    KEEP(b->pCommandBufferInfos, b->commandBufferInfoCount);
    KEEP(b->pSignalSemaphoreInfos, b->signalSemaphoreInfoCount);
  }
}

static VkResult forward(sim_device *d, const held_submit *s) {
  d->forwarded = s->serial;
  if (s->batches2) return d->QueueSubmit2(d->real_queue, s->count, s->batches2, s->fence);
  return d->QueueSubmit(d->real_queue, s->count, s->batches, s->fence);
}

static bool is_held(sim_device *d, const held_submit *s) {
  return s->hold > sim_load(&d->state->holds_ended) && !__atomic_load_n(&d->ignore_holds, __ATOMIC_SEQ_CST);
}

void ignore_holds(sim_device *d) { __atomic_store_n(&d->ignore_holds, true, __ATOMIC_SEQ_CST); }

static void pause_unlocked(sim_device *d) {
  pthread_mutex_unlock(&d->queue_lock);
  usleep(POLL_MICROSECONDS);
  pthread_mutex_lock(&d->queue_lock);
}

static void *forward_backlog(void *device) {
  sim_device *d = device;
  pthread_mutex_lock(&d->queue_lock);
  for (held_submit *s; (s = d->backlog);) {
    while (is_held(d, s)) pause_unlocked(d);
    VkResult result = forward(d, s);
    if (result != VK_SUCCESS) violation(d->state, "the driver refused a held submit with VkResult %d", result);
    d->backlog = s->next;
    for (size_t i = 0; i < s->copy_count; i++) free(s->copies[i]);
    free(s->copies);
    free(s);
  }
  pthread_mutex_unlock(&d->queue_lock);
  return NULL;
}

// A thread runs for as long as there is a backlog.
static void add_to_backlog(sim_device *d, const held_submit *submit) {
  held_submit *s = memcpy(zeroed(sizeof *s), submit, sizeof *s);
  keep_batches(s);
  if (d->backlog) {
    d->backlog_tail = d->backlog_tail->next = s;
    return;
  }
  d->backlog = d->backlog_tail = s;
  pthread_t thread;
  if (pthread_create(&thread, NULL, forward_backlog, d)) {
    fputs("simgpu: cannot start a thread\n", stderr);
    abort();
  }
  pthread_detach(thread);
}

static void track(sim_device *d, const held_submit *s, uint32_t family) {
  pthread_mutex_lock(&d->lock);
  for (const VkSubmitInfo *b = s->batches; b && b < s->batches + s->count; b++) {
    for (uint32_t i = 0; i < b->commandBufferCount; i++) replay(d, b->pCommandBuffers[i], family, s->serial);
    const VkTimelineSemaphoreSubmitInfo *timeline = FIND(b, TIMELINE_SEMAPHORE_SUBMIT_INFO);
    for (uint32_t i = 0; timeline && i < MIN(timeline->signalSemaphoreValueCount, b->signalSemaphoreCount); i++)
      expect_signal(d, ID(b->pSignalSemaphores[i]), timeline->pSignalSemaphoreValues[i], s->serial);
  }
  for (const VkSubmitInfo2 *b = s->batches2; b && b < s->batches2 + s->count; b++) {
    for (uint32_t i = 0; i < b->commandBufferInfoCount; i++)
      replay(d, b->pCommandBufferInfos[i].commandBuffer, family, s->serial);
    for (uint32_t i = 0; i < b->signalSemaphoreInfoCount; i++)
      expect_signal(d, ID(b->pSignalSemaphoreInfos[i].semaphore), b->pSignalSemaphoreInfos[i].value, s->serial);
  }
  if (s->fence) expect_signal(d, ID(s->fence), 0, s->serial);
  pthread_mutex_unlock(&d->lock);
}

static VkResult submit(VkQueue queue, held_submit s) {
  sim_device *d = device_of(queue);
  sim_queue *q = queue_of(d, queue);
  sim_add(&d->state->submits[q->family], 1);
  VkResult result = VK_SUCCESS;
  pthread_mutex_lock(&d->queue_lock);
  s.hold = sim_load(&d->state->holds_begun);
  s.serial = q->last_serial = ++d->submitted;
  track(d, &s, q->family);
  if (d->backlog || is_held(d, &s)) add_to_backlog(d, &s);
  else result = forward(d, &s);
  pthread_mutex_unlock(&d->queue_lock);
  return result;
}

static VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *batches, VkFence fence) {
  return submit(queue, (held_submit){.count = count, .batches = batches, .fence = fence});
}

static VkResult QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *batches, VkFence fence) {
  return submit(queue, (held_submit){.count = count, .batches2 = batches, .fence = fence});
}

// Returns with the queue lock held, once the submit with the given serial has reached the driver.
static uint64_t lock_when_forwarded(sim_device *d, const uint64_t *serial) {
  pthread_mutex_lock(&d->queue_lock);
  uint64_t wanted = *serial;
  while (d->forwarded < wanted) pause_unlocked(d);
  return wanted;
}

static VkResult wait_for(sim_device *d, const uint64_t *serial) {
  uint64_t waited = lock_when_forwarded(d, serial);
  VkResult result = d->QueueWaitIdle(d->real_queue);
  pthread_mutex_unlock(&d->queue_lock);
  if (result == VK_SUCCESS) seen_complete(d, waited);
  return result;
}

static VkResult QueueWaitIdle(VkQueue queue) {
  sim_device *d = device_of(queue);
  return wait_for(d, &queue_of(d, queue)->last_serial);
}

static VkResult DeviceWaitIdle(VkDevice device) {
  sim_device *d = device_of(device);
  return wait_for(d, &d->submitted);
}

static VkResult QueuePresentKHR(VkQueue queue, const VkPresentInfoKHR *info) {
  sim_device *d = device_of(queue);
  lock_when_forwarded(d, &d->submitted);
  VkResult result = d->QueuePresentKHR(d->real_queue, info);
  pthread_mutex_unlock(&d->queue_lock);
  return result;
}

void close_queues(sim_device *d) {
  ignore_holds(d);
  pthread_mutex_lock(&d->queue_lock);
  if (d->backlog) violation(d->state, "vkDestroyDevice: submitted work has not finished");
  pthread_mutex_unlock(&d->queue_lock);
  wait_for(d, &d->submitted);
  pthread_mutex_destroy(&d->queue_lock);
}

// The driver does not know the simulated queues, so their labels and names stop here.
static void QueueBeginDebugUtilsLabelEXT(VkQueue queue, const VkDebugUtilsLabelEXT *label) {}
static void QueueInsertDebugUtilsLabelEXT(VkQueue queue, const VkDebugUtilsLabelEXT *label) {}
static void QueueEndDebugUtilsLabelEXT(VkQueue queue) {}

static VkResult SetDebugUtilsObjectNameEXT(VkDevice device, const VkDebugUtilsObjectNameInfoEXT *info) {
  if (info->objectType == VK_OBJECT_TYPE_QUEUE) return VK_SUCCESS;
  return device_of(device)->SetDebugUtilsObjectNameEXT(device, info);
}

const hook queue_hooks[] = {
    HOOK(GetDeviceQueue),
    HOOK(GetDeviceQueue2),
    HOOK(QueueSubmit),
    HOOK(QueueSubmit2),
    HOOK(QueueWaitIdle),
    HOOK(DeviceWaitIdle),
    HOOK(QueuePresentKHR),
    HOOK(QueueBeginDebugUtilsLabelEXT),
    HOOK(QueueInsertDebugUtilsLabelEXT),
    HOOK(QueueEndDebugUtilsLabelEXT),
    HOOK(SetDebugUtilsObjectNameEXT),
    {0},
};
