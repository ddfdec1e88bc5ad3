// Checks simval-symbols.h and simval-globals.h on a program whose variables are used in known ways.

#include "../simval-globals.h"

#include <fstream>
#include <iostream>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

using Nodes = std::vector<uint32_t>;
using Facts = std::map<std::string, Nodes>;

struct Totals
{
    long sum = 0;
    static int made;
};
int Totals::made;

static long tickets, lateAndRare, simulatorClock;
static int perNode[4];
static std::vector<long> perNodeVector(4), sharedVector;
static std::map<int, long> sharedMap{{1, 0}, {2, 0}, {3, 0}};
static std::unordered_map<int, long> sharedHashMap{{1, 0}, {2, 0}, {3, 0}};
static Totals *singleton = new Totals;
static std::ofstream stream("/dev/null");
static FILE *file = fopen("/dev/null", "w");

static void handle(uint32_t node, long event)
{
    static const std::string once = std::to_string(node) + " initialised this, which is too long for a short string";
    simulatorClock++;
    tickets++;
    perNode[node]++;
    perNodeVector[node]++;
    if (node < 2)
        sharedVector.data()[3]++, Totals::made++;
    else
        sharedMap[3]++, sharedHashMap[2]++, singleton->sum++;
    if (event > 500000 && event % 100001 == 0)
        lateAndRare++;
    if (event < 100)
        stream << once, fputs("line", file);
}

static int failures;

static void expect(const char *claim, bool holds)
{
    std::cout << (holds ? "ok      " : "FAILED  ") << claim << '\n';
    failures += !holds;
}

int main()
{
    const long events = 1000000;
    const simval_globals_filter filter = {nullptr, [](const char *name, const char *source) {
        return std::string(name) == "simulatorClock" && std::string(source) == "globals.cc";
    }};
    sharedVector.reserve(4);
    simval_globals watch;
    simval_globals_start(&watch, &filter);
    long looks = 0;
    for (long event = 0; event < events; event++) {
        if (simval_globals_is_due(&watch))
            simval_globals_look(&watch, event % 4), looks++;
        handle(event % 4, event);
    }
    Facts facts;
    const auto add = [](void *to, const char *name, const uint32_t *nodes, size_t count) {
        (*static_cast<Facts *>(to))[name].assign(nodes, nodes + count);
    };
    simval_globals_report(&watch, add, &facts);

    expect("a variable that changes only between samples is reported", facts.erase("lateAndRare") == 1);
    const Facts shared = {{"tickets", {0, 1, 2, 3}}, {"Totals::made", {0, 1}},  {"sharedVector", {0, 1}},
                          {"sharedMap", {2, 3}},     {"sharedHashMap", {2, 3}}, {"singleton", {2, 3}}};
    expect("exactly the variables that two nodes write are shared, with those nodes", facts == shared);
    size_t writers = 0;
    for (size_t i = 0; i < watch.count; i++)
        if (std::string(watch.variables[i].name) == "perNodeVector")
            writers = watch.variables[i].writers.count;
    expect("the writers of a vector with an element for each node are known", writers == 4);
    expect("few events are compared", looks < events / 10);
    simval_globals_free(&watch);

    char *name = simval_name_at(reinterpret_cast<uintptr_t>(&handle) + 1);
    expect("a static function has its name", name && std::string(name) == "handle(unsigned int, long)");
    free(name);
    expect("a variable is found by its name", simval_address_of("_ZL7tickets") == reinterpret_cast<uintptr_t>(&tickets));
    expect("an address on the stack has no name", !simval_name_at(reinterpret_cast<uintptr_t>(&looks)));
    return failures;
}
