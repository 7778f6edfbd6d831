/* For members.inc: from the URI of the resources to a member's functions, on each platform. Paths are UTF-8. */

typedef void (*Function)(void);

static int hex_digit(char c) {
    if (c >= '0' && c <= '9') return c - '0';
    return c >= 'a' && c <= 'f' ? c - 'a' + 10 : c >= 'A' && c <= 'F' ? c - 'A' + 10 : -1;
}

/* In place. Masters write file:/x, file:///x, file://localhost/x, file://C:/x, file://server/x, or a bare path. */
static char *uri_to_path(char *uri) {
    if (strncmp(uri, "file:", 5) != 0) return uri;
    char *path = uri + 5, *end;
    if (strncmp(path, "//localhost/", 12) == 0) path += 11;
    else if (strncmp(path, "///", 3) == 0) path += 2;
    end = path;
    for (const char *next = path; *next; next++) {
        const int escaped = next[0] == '%' && hex_digit(next[1]) >= 0 && hex_digit(next[2]) >= 0;
        *end++ = escaped ? (char)(16 * hex_digit(next[1]) + hex_digit(next[2])) : *next;
        next += 2 * escaped;
    }
    *end = '\0';
#ifdef _WIN32
    char *drive = path + strspn(path, "/");
    if (drive[0] && drive[1] == ':') return drive;
#endif
    return path;
}

#ifdef _WIN32

/* From kernel32. windows.h is left out, because it claims names such as BOOLEAN, INPUT and FAILED. */
enum { CP_ACP = 0, CP_UTF8 = 65001, MB_ERR_INVALID_CHARS = 8, LOAD_WITH_ALTERED_SEARCH_PATH = 8 };
__declspec(dllimport) int MultiByteToWideChar(unsigned, unsigned long, const char *, int, wchar_t *, int);
__declspec(dllimport) void *LoadLibraryExW(const wchar_t *, void *, unsigned long);
__declspec(dllimport) Function GetProcAddress(void *, const char *);
__declspec(dllimport) int FreeLibrary(void *);

/* The library's own folder is searched for those that it needs. Some masters write paths in the local code page. */
static void *open_library(const char *path) {
    const unsigned page = MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, NULL, 0) ? CP_UTF8 : CP_ACP;
    const int length = MultiByteToWideChar(page, 0, path, -1, NULL, 0);
    wchar_t *wide = calloc((size_t)length + 1, sizeof *wide);
    if (!wide) return NULL;
    MultiByteToWideChar(page, 0, path, -1, wide, length);
    for (wchar_t *c = wide; *c; c++)
        if (*c == L'/') *c = L'\\';
    void *library = LoadLibraryExW(wide, NULL, LOAD_WITH_ALTERED_SEARCH_PATH);
    free(wide);
    return library;
}
static const char *library_error(void) { return "it, or a library that it needs, is missing or for another platform"; }
static Function find_function(void *library, const char *name) { return GetProcAddress(library, name); }
static void close_library(void *library) { FreeLibrary(library); }

#else

#include <dlfcn.h>

static void *open_library(const char *path) { return dlopen(path, RTLD_NOW | RTLD_LOCAL); }
static const char *library_error(void) { return dlerror(); }
static Function find_function(void *library, const char *name) { return (Function)dlsym(library, name); }
static void close_library(void *library) { dlclose(library); }

#endif

static fmi2Status load_member(Instance *m, int i, const char *resources) {
    Member *member = &m->members[i];
    const Declaration *declared = &MEMBER[i];
    if (!resources || !*resources) return refuse(m, "this unit needs the location of its resources");
    char *folder = joined(resources, resources[strlen(resources) - 1] == '/' ? "" : "/", declared->folder);
    char *library = folder ? joined(folder, "/", declared->library) : NULL;
    member->resources = folder ? joined(folder, "/", "resources") : NULL;
    free(folder);
    if (library && member->resources) {
        const char *path = uri_to_path(library);
        if (!(member->library = open_library(path))) refuse(m, "%s cannot be loaded: %s", path, library_error());
    } else {
        refuse(m, "out of memory");
    }
    free(library);
    if (!member->library) return fmi2Error;
#define FIND(function) member->call.function = (fmi2##function##TYPE *)find_function(member->library, "fmi2" #function);
#define NEED(function) \
    if (!member->call.function) return refuse(m, "the unit %s has no fmi2" #function, declared->name);
    ALL_FUNCTIONS(FIND) NEEDED_FUNCTIONS(NEED)
    return fmi2OK;
}
