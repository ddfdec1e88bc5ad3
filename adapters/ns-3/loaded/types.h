// Lets a rank receive a header or a tag of a type that it has not used yet.
//
// A serialised packet names its parts by their TypeId, and ns-3 registers many types only on their first use.
#ifndef SIMVAL_TYPES_H
#define SIMVAL_TYPES_H

#include "../../common/simval-symbols.h"
#include "post.h"

#include "ns3/type-id.h"

#include <map>

namespace ns3::simval
{

class Types
{
  public:
    /// Every rank has the types that are registered when this is made.
    explicit Types(uint32_t ranks)
        : m_announced(ranks, TypeId::GetRegisteredN())
    {
    }

    /// Writes the names of the types that are new since the last packet to `rank`.
    void Announce(uint32_t rank, Message& message)
    {
        const uint32_t count = TypeId::GetRegisteredN();
        message.Put(count - m_announced[rank]);
        for (; m_announced[rank] < count; m_announced[rank]++)
        {
            message.Put(TypeId::GetRegistered(m_announced[rank]).GetName());
        }
    }

    static void Learn(Message& message)
    {
        for (auto count = message.Take<uint32_t>(); count > 0; count--)
        {
            Register(message.Take<std::string>());
        }
    }

    /// The stand-in that has taken this name, which the real type takes over when it is first used.
    static const TypeId* StandIn(const std::string& name)
    {
        return s_standIns != nullptr && s_standIns->count(name) != 0 ? &s_standIns->at(name) : nullptr;
    }

  private:
    static bool IsRegistered(const std::string& name)
    {
        TypeId type;
        return TypeId::LookupByNameFailSafe(name, &type);
    }

    static void Register(const std::string& name)
    {
        // By convention the class has the type's name, in some namespace.
        const std::string className = name.substr(name.rfind(':') + 1);
        const std::string ending = std::to_string(className.size()) + className + "9GetTypeIdEv";
        for (const simval_object* object = simval_objects(); object && !IsRegistered(name); object = object->next)
        {
            simval_symbol symbol{};
            for (std::size_t i = 0; i < object->symbol_count; i++)
            {
                const bool isFunction = simval_symbol_in(object, i, &symbol) && symbol.is_function;
                const char* found = isFunction ? std::strstr(symbol.name, ending.c_str()) : nullptr;
                if (found != nullptr && found == ending)
                {
                    reinterpret_cast<TypeId (*)()>(symbol.address)();
                }
            }
        }
        if (!IsRegistered(name))
        {
            s_standIns = s_standIns != nullptr ? s_standIns : new std::map<std::string, TypeId>;
            s_standIns->emplace(name, TypeId(name.c_str()));
        }
    }

    /// A pointer, since ns-3 registers types before this library's own variables are made.
    static inline std::map<std::string, TypeId>* s_standIns = nullptr;

    std::vector<uint32_t> m_announced;
};

} // namespace ns3::simval

#endif
