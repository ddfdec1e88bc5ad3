// Finds out what a message takes on its way to another rank, and whether it would arrive whole.

#ifndef SIMVAL_OMNETPP_RULER_H
#define SIMVAL_OMNETPP_RULER_H

#include "../../common/simval-symbols.h"

#include <omnetpp.h>

#include <cstring>
#include <map>
#include <string>
#include <typeinfo>

namespace simval {

using namespace omnetpp;

constexpr int64_t NO_SIZE = -1;

/// Why objects of a class cannot cross between ranks: a kind of fact, with its subject and value.
struct Defect
{
    const char *kind = nullptr;
    std::string className, reason;
};

/// A buffer that only counts the bytes that are packed into it.
class Ruler : public cCommBuffer
{
  public:
    /// A message that cannot be packed has its packet's modelled length instead. `defect` is set if one is found.
    int64_t sizeOf(cMessage *message, Defect& defect)
    {
#ifdef WITH_PARSIM
        found = &defect;
        bytes = 0;
        // With debug-on-errors, the exception of a class that cannot be packed would stop the program.
        const bool trapsErrors = getEnvir()->debugOnErrors;
        getEnvir()->debugOnErrors = false;
        try {
            packObject(message);
        }
        catch (const std::exception& error) {
            defect = {"unpackable-message", message->getClassName(), error.what()};
            bytes = NO_SIZE;
        }
        getEnvir()->debugOnErrors = trapsErrors;
        if (bytes != NO_SIZE)
            return bytes;
#endif
        return modelledSizeOf(message);
    }

    static int64_t modelledSizeOf(const cMessage *message)
    {
        return message->isPacket() ? static_cast<const cPacket *>(message)->getByteLength() : NO_SIZE;
    }

  private:
    /// This is also called for each object inside a message, such as an encapsulated packet.
    void packObject(cObject *object) override
    {
        const auto [entry, isNew] = defects.try_emplace(&typeid(*object));
        if (isNew)
            entry->second = defectOf(object);
        if (entry->second.kind && !found->kind)
            *found = entry->second;
        cCommBuffer::packObject(object);
    }

    static Defect defectOf(const cObject *object)
    {
        const std::string name = object->getClassName(), packer = classThatPacks(object);
        if (!cObjectFactory::find(name.c_str()))
            return {"unpackable-message", name, "the class is not registered"};
        // A class that a .msg file marks with @customize is packed by its generated base.
        if (!packer.empty() && packer != name && packer != name + "_Base")
            return {"partly-packed-message", name, packer};
        return {};
    }

    /// The class that defines the object's parsimPack, or "" if that is not known. In the Itanium C++ ABI, a pointer to
    /// a virtual function holds its offset in the virtual table, which some CPUs mark by adding 1.
    static std::string classThatPacks(const cObject *object)
    {
        const auto method = &cObject::parsimPack;
        uintptr_t offset;
        const uintptr_t *table;
        memcpy(&offset, &method, sizeof offset);
        memcpy(&table, static_cast<const void *>(object), sizeof table);
        char *symbol = simval_name_at(table[offset / sizeof *table]);
        const std::string name = symbol ? symbol : "";
        free(symbol);
        const size_t end = name.find("::parsimPack(");
        return end == std::string::npos || name.find("thunk") != std::string::npos ? "" : name.substr(0, end);
    }

    // clang-format off
#define SIMVAL_MEASURE(Type, size) \
    void pack(Type const *values, int count) override { for (int i = 0; i < count; i++) bytes += size(values[i]); } \
    void unpack(Type&) override {} \
    void unpack(Type *, int) override {}
#define SIMVAL_NUMBER(Type) \
    void pack(Type) override { bytes += sizeof(Type); } \
    SIMVAL_MEASURE(Type, sizeof)

    SIMVAL_NUMBER(bool) SIMVAL_NUMBER(char) SIMVAL_NUMBER(unsigned char)
    SIMVAL_NUMBER(short) SIMVAL_NUMBER(unsigned short) SIMVAL_NUMBER(int) SIMVAL_NUMBER(unsigned)
    SIMVAL_NUMBER(long) SIMVAL_NUMBER(unsigned long) SIMVAL_NUMBER(long long) SIMVAL_NUMBER(unsigned long long)
    SIMVAL_NUMBER(float) SIMVAL_NUMBER(double) SIMVAL_NUMBER(long double) SIMVAL_NUMBER(SimTime)
    SIMVAL_MEASURE(opp_string, textSize)
    // clang-format on

    static size_t textSize(const char *text) { return sizeof(int) + (text ? strlen(text) : 0); }
    static size_t textSize(const opp_string& text) { return textSize(text.c_str()); }
    void pack(const opp_string& text) override { bytes += textSize(text); }
    void pack(const char *text) override { bytes += textSize(text); }
    void pack(const char **texts, int count) override
    {
        for (int i = 0; i < count; i++)
            bytes += textSize(texts[i]);
    }
    void unpack(const char *&) override {}
    void unpack(const char **, int) override {}
    bool isBufferEmpty() const override { return true; }
    void assertBufferEmpty() override {}

    int64_t bytes = 0;
    Defect *found = nullptr;
    std::map<const std::type_info *, Defect> defects;
};

}  // namespace simval

#endif
