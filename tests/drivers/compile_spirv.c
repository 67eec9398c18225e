// compile_spirv FILE...
//
// Compiles shaders to the machine code of the first Vulkan device. It prints a line for each file with
// the driver's count of registers and of the subgroups that then fit on a core, and fails if any shader is rejected or keeps values in memory.

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vulkan/vulkan.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define MUST(call) \
    if ((call) < VK_SUCCESS) fprintf(stderr, "%s failed\n", #call), exit(2)

// The names under which RADV and NVK report them. Scratch also holds arrays with a variable index.
static const char *const REGISTERS[] = {"VGPRs", "Number of GPRs"};
static const char *const SUBGROUPS[] = {"Subgroups per SIMD", "Max warps/SM"};
static const char *const SPILLS[] = {"Spilled VGPRs", "Scratch size", "Spills to memory", "SLM size"};

static bool is_among(const char *name, const char *const *names, size_t count) {
    while (count--)
        if (strcasecmp(name, names[count]) == 0) return true;
    return false;
}

// Bounds checks cost registers, so they are on, as they are under wgpu.
static VkDevice open_device(void) {
    VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_3};
    VkInstanceCreateInfo instance_info = {VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    VkInstance instance;
    MUST(vkCreateInstance(&instance_info, NULL, &instance));
    VkPhysicalDevice card;
    MUST(vkEnumeratePhysicalDevices(instance, &(uint32_t){1}, &card));

    VkPhysicalDeviceRobustness2FeaturesEXT robustness = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ROBUSTNESS_2_FEATURES_EXT,
                                                         .robustBufferAccess2 = VK_TRUE};
    VkPhysicalDevicePipelineExecutablePropertiesFeaturesKHR statistics = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PIPELINE_EXECUTABLE_PROPERTIES_FEATURES_KHR, &robustness, VK_TRUE};
    const char *extensions[] = {"VK_KHR_pipeline_executable_properties", "VK_EXT_robustness2"};
    VkDeviceQueueCreateInfo queue = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1,
                                     .pQueuePriorities = &(float){1}};
    VkDeviceCreateInfo info = {
        VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO,
        &statistics,
        .queueCreateInfoCount = 1,
        .pQueueCreateInfos = &queue,
        .enabledExtensionCount = COUNT(extensions),
        .ppEnabledExtensionNames = extensions,
        .pEnabledFeatures = &(VkPhysicalDeviceFeatures){.robustBufferAccess = VK_TRUE, .shaderFloat64 = VK_TRUE},
    };
    VkDevice device;
    MUST(vkCreateDevice(card, &info, NULL, &device));
    return device;
}

// `params`, then more storage buffers than any kernel has.
static VkPipelineLayout common_layout(VkDevice device) {
    VkDescriptorSetLayoutBinding bindings[33];
    for (uint32_t i = 0; i < COUNT(bindings); i++) {
        VkDescriptorType type = i == 0 ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
        bindings[i] = (VkDescriptorSetLayoutBinding){i, type, 1, VK_SHADER_STAGE_COMPUTE_BIT, NULL};
    }
    VkDescriptorSetLayoutCreateInfo set_info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO,
                                                .bindingCount = COUNT(bindings), .pBindings = bindings};
    VkDescriptorSetLayout set;
    MUST(vkCreateDescriptorSetLayout(device, &set_info, NULL, &set));
    VkPipelineLayoutCreateInfo info = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1,
                                       .pSetLayouts = &set};
    VkPipelineLayout layout;
    MUST(vkCreatePipelineLayout(device, &info, NULL, &layout));
    return layout;
}

static VkPipeline compile(VkDevice device, VkPipelineLayout layout, const char *path) {
    static uint32_t words[1 << 20];
    FILE *file = fopen(path, "rb");
    if (!file) perror(path), exit(2);
    VkShaderModuleCreateInfo module = {VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                       .codeSize = fread(words, 1, sizeof words, file), .pCode = words};
    fclose(file);
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .flags = VK_PIPELINE_CREATE_CAPTURE_STATISTICS_BIT_KHR,
        .stage = {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT,
                  .pName = "main"},
        .layout = layout,
    };
    MUST(vkCreateShaderModule(device, &module, NULL, &info.stage.module));
    VkPipeline pipeline;
    return vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, NULL, &pipeline) ? VK_NULL_HANDLE : pipeline;
}

// Prints the pipeline's line, and says whether it passes.
static bool judge(VkDevice device, VkPipeline pipeline, const char *path) {
    if (!pipeline) return printf("FAILED %s: the driver rejects it\n", path), false;
    VkPipelineExecutableStatisticKHR statistics[64];
    uint32_t count = COUNT(statistics);
    for (uint32_t i = 0; i < count; i++)
        statistics[i] = (VkPipelineExecutableStatisticKHR){.sType = VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_STATISTIC_KHR};
    VkPipelineExecutableInfoKHR info = {VK_STRUCTURE_TYPE_PIPELINE_EXECUTABLE_INFO_KHR, .pipeline = pipeline};
    PFN_vkGetPipelineExecutableStatisticsKHR get_statistics =
        (PFN_vkGetPipelineExecutableStatisticsKHR)vkGetDeviceProcAddr(device, "vkGetPipelineExecutableStatisticsKHR");
    MUST(get_statistics(device, &info, &count, statistics));

    unsigned long registers = 0, subgroups = 0, spilled = 0, spill_counts = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (is_among(statistics[i].name, REGISTERS, COUNT(REGISTERS))) registers = statistics[i].value.u64;
        if (is_among(statistics[i].name, SUBGROUPS, COUNT(SUBGROUPS))) subgroups = statistics[i].value.u64;
        if (is_among(statistics[i].name, SPILLS, COUNT(SPILLS))) spilled += statistics[i].value.u64, spill_counts++;
    }
    // A driver that renames its statistics must not pass for one that never spills.
    bool passes = spilled == 0 && spill_counts == 2;
    printf("%s %s: %lu registers, %lu subgroups\n", passes ? "ok" : "FAILED", path, registers, subgroups);
    for (uint32_t i = 0; !passes && i < count; i++)
        printf("    %s: %lu\n", statistics[i].name, (unsigned long)statistics[i].value.u64);
    return passes;
}

int main(int count, char **arguments) {
    VkDevice device = open_device();
    VkPipelineLayout layout = common_layout(device);
    int failures = 0;
    for (int i = 1; i < count; i++) {
        failures += !judge(device, compile(device, layout, arguments[i]), arguments[i]);
        fflush(stdout);
    }
    return failures > 0;
}
