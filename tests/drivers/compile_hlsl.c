// compile_hlsl.exe fxc|dxc FILE...
//
// Compiles shaders with one of Microsoft's compilers, with the options that wgpu gives it.
// It prints a line for each file, and fails if any is rejected.

#define COBJMACROS
#include <d3dcompiler.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

// MinGW has no header for DXC. Its methods are called by their place in each interface's table.
#define METHOD(object, place, ...) ((HRESULT(WINAPI *)(void *, __VA_ARGS__))(*(void ***)(object))[place])
enum { COMPILER_COMPILE = 3, RESULT_GET_STATUS = 3, RESULT_GET_ERROR_BUFFER = 5 };
static const GUID DXC_COMPILER = {0x73e22d93, 0xe6ce, 0x47f3, {0xb5, 0xbf, 0xf0, 0x66, 0x4f, 0x39, 0xc1, 0xb0}};
static const GUID I_DXC_COMPILER_3 = {0x228b4687, 0x5a6a, 0x4730, {0x90, 0x0c, 0x97, 0x02, 0xb2, 0x20, 0x3f, 0x54}};
static const GUID I_DXC_RESULT = {0x58346cda, 0xdde7, 0x4497, {0x94, 0x61, 0x6f, 0x87, 0xaf, 0x5e, 0x06, 0x59}};

struct source {
    const char *text;
    SIZE_T size;
    UINT code_page;
};

static void *exported(const char *library, const char *name) {
    HMODULE module = LoadLibraryA(library);
    void *function = module ? (void *)GetProcAddress(module, name) : NULL;
    if (!function) {
        fprintf(stderr, "cannot load %s from %s: error %lu\n", name, library, GetLastError());
        exit(2);
    }
    return function;
}

static HRESULT fxc(struct source source, ID3DBlob **messages) {
    pD3DCompile compile = exported("d3dcompiler_47.dll", "D3DCompile");
    ID3DBlob *code;
    return compile(source.text, source.size, NULL, NULL, NULL, "main", "cs_5_1", D3DCOMPILE_ENABLE_STRICTNESS, 0,
                   &code, messages);
}

static HRESULT dxc(struct source source, ID3DBlob **messages) {
    HRESULT(WINAPI * create)(const GUID *, const GUID *, void **) = exported("dxcompiler.dll", "DxcCreateInstance");
    const wchar_t *options[] = {L"-E", L"main", L"-T", L"cs_6_0", L"-HV", L"2018", L"-no-warnings", L"-Ges"};
    void *compiler, *result;
    HRESULT status = create(&DXC_COMPILER, &I_DXC_COMPILER_3, &compiler);
    if (FAILED(status)) return status;
    status = METHOD(compiler, COMPILER_COMPILE, struct source *, const wchar_t **, UINT32, void *, const GUID *,
                    void **)(compiler, &source, options, ARRAYSIZE(options), NULL, &I_DXC_RESULT, &result);
    if (FAILED(status)) return status;
    METHOD(result, RESULT_GET_ERROR_BUFFER, ID3DBlob **)(result, messages);
    status = E_FAIL;
    METHOD(result, RESULT_GET_STATUS, HRESULT *)(result, &status);
    return status;
}

int main(int count, char **arguments) {
    static char text[4 << 20];
    int failures = 0;
    for (int i = 2; i < count; i++) {
        FILE *file = fopen(arguments[i], "rb");
        if (!file) return perror(arguments[i]), 2;
        struct source source = {text, fread(text, 1, sizeof text, file), CP_UTF8};
        fclose(file);
        ID3DBlob *messages = NULL;
        DWORD start = GetTickCount();
        HRESULT status = (strcmp(arguments[1], "fxc") == 0 ? fxc : dxc)(source, &messages);
        printf("%s %s: %.1f s\n", FAILED(status) ? "FAILED" : "ok", arguments[i],
               (GetTickCount() - start) / 1000.0);
        if (FAILED(status) && messages)
            printf("%.*s\n", (int)ID3D10Blob_GetBufferSize(messages), (char *)ID3D10Blob_GetBufferPointer(messages));
        fflush(stdout);
        failures += FAILED(status);
    }
    return failures > 0;
}
