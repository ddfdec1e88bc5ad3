// Names the function that an ns-3 event calls, such as "PointToPointNetDevice::Receive".
//
// An event keeps its function private, so this reads it from the event's memory, where the Itanium C++ ABI of GCC and
// Clang puts it. A name is used only if a symbol starts at exactly that address. Otherwise the event is
// named after its type, which holds the class or the parameters.
#ifndef SIMVAL_HANDLERS_H
#define SIMVAL_HANDLERS_H

#include "../common/simval-symbols.h"

#include "ns3/event-impl.h"
#include "ns3/make-event.h"
#include "ns3/ptr.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <dlfcn.h>
#include <list>
#include <string>
#include <typeinfo>
#include <unordered_map>
#include <utility>

namespace ns3::simval
{

/// Whether code or data at `address` belongs to one of ns-3's libraries.
inline bool
IsInNs3(uintptr_t address)
{
    const simval_object* object = simval_object_at(address);
    return object != nullptr && !object->is_executable && std::strstr(object->path, "/libns3") != nullptr;
}

struct Handler
{
    /// Handlers are numbered from 0 as they are first seen.
    uint32_t number;
    /// Whether it is the model's own code, as against ns-3's.
    bool isModels;
    const std::type_info* eventType;
    /// A pointer to a function or, in both words, to a member function.
    std::array<uintptr_t, 2> function;
};

class Handlers
{
  public:
    const Handler& Of(const EventImpl& event)
    {
        const std::type_info* type = &typeid(event);
        Type*& known = m_recent[reinterpret_cast<uintptr_t>(type) / sizeof(void*) % m_recent.size()];
        if (known == nullptr || known->type != type)
        {
            known = &m_types[type];
            if (std::exchange(known->type, type) == nullptr)
            {
                known->form = FormOf(Demangled(type->name()));
            }
        }
        const Words function = Read(event, known->form);
        const auto isIt = [&function](const Handler& seen) {
            return seen.function[0] == function[0] && seen.function[1] == function[1];
        };
        const auto handler = std::find_if(known->handlers.begin(), known->handlers.end(), isIt);
        if (handler != known->handlers.end())
        {
            return *handler;
        }
        // An event's type is compiled into the code that schedules it.
        const bool hasAddress = function[0] != 0 && !IsVirtual(function);
        const bool isModels = !IsInNs3(hasAddress ? function[0] : reinterpret_cast<uintptr_t>(type));
        return known->handlers.emplace_back(Handler{m_count++, isModels, type, function});
    }

    /// This reads symbol tables, so it is slow.
    static std::string Name(const Handler& handler)
    {
        const std::string name = Shortened(FullName(handler));
        const std::size_t lambda = name.find("::{lambda");
        return lambda == std::string::npos ? name : "lambda in " + name.substr(0, lambda);
    }

  private:
    using Words = std::array<uintptr_t, 2>;

    /// Where an event's own fields have the function.
    enum class Form
    {
        Unknown,
        Function,
        /// Older releases store the object, and then the member function.
        MemberAfterObject,
        /// Newer ones store a std::function, which points to a std::bind that starts with it.
        BoundMember,
    };

    struct Type
    {
        const std::type_info* type = nullptr;
        Form form = Form::Unknown;
        std::list<Handler> handlers;
    };

    static bool IsVirtual(const Words& function)
    {
#if defined(__arm__) || defined(__aarch64__)
        return function[1] % 2 == 1;
#else
        // A plain function's address may be odd too, but it is no small offset.
        return function[0] % 2 == 1 && function[0] < 0x10000;
#endif
    }

    static Words Read(const EventImpl& event, Form form)
    {
        const char* fields = reinterpret_cast<const char*>(&event) + sizeof(EventImpl);
        Words words{};
        if (form == Form::Function)
        {
            std::memcpy(words.data(), fields, sizeof(uintptr_t));
        }
        else if (form == Form::MemberAfterObject)
        {
            std::memcpy(words.data(), fields + sizeof(void*), sizeof(words));
        }
        else if (form == Form::BoundMember)
        {
            const void* bound = nullptr;
            std::memcpy(&bound, fields, sizeof(bound));
            std::memcpy(words.data(), bound, sizeof(words));
        }
        return words;
    }

    /// Finds out from an event whose function is known how this release stores a member function.
    static Form MemberForm()
    {
        struct Probe
        {
            void Call()
            {
                calls[0]++;
            }

            /// As large as what `Read` takes from behind a pointer, which in older releases is to this object.
            Words calls{};
        } probe;

        const auto function = &Probe::Call;
        Words expected{};
        static_assert(sizeof(function) == sizeof(expected));
        std::memcpy(expected.data(), &function, sizeof(expected));
        const Ptr<EventImpl> event(MakeEvent(function, &probe), false);
        if (Read(*event, Form::MemberAfterObject) == expected)
        {
            return Form::MemberAfterObject;
        }
#ifdef __GLIBCXX__
        if (Read(*event, Form::BoundMember) == expected)
        {
            return Form::BoundMember;
        }
#endif
        return Form::Unknown;
    }

    static bool Has(const std::string& text, const char* part)
    {
        return text.find(part) != std::string::npos;
    }

    static bool IsAmong(const char* characters, char character)
    {
        return std::strchr(characters, character) != nullptr;
    }

    /// Whether `type` is the class of that name inside ns-3's MakeEvent.
    static bool Is(const std::string& type, const char* name)
    {
        return Has(type, "ns3::MakeEvent") && Has(type.substr(type.rfind(':')), name);
    }

    static Form FormOf(const std::string& type)
    {
        static const Form memberForm = MemberForm();
        if (Is(type, "EventFunctionImpl"))
        {
            return Form::Function;
        }
        // The member may also be a field that holds a callback, whose type has no "(Class::*)".
        return Is(type, "EventMemberImpl") && type.find("::*)") == type.find("::*") ? memberForm : Form::Unknown;
    }

    static std::string Demangled(const char* symbol)
    {
        // GCC marks the types that are local to a file.
        symbol += *symbol == '*' ? 1 : 0;
        char* text = abi::__cxa_demangle(symbol, nullptr, nullptr, nullptr);
        const std::string name = text != nullptr ? text : symbol;
        std::free(text);
        return name;
    }

    /// The function that starts at `address`, if it has a symbol.
    static std::string FunctionAt(uintptr_t address)
    {
        // Only the loader knows the stub that stands for a library's function in a program that is not relocatable.
        Dl_info info{};
        const void* start = reinterpret_cast<const void*>(address);
        const bool isExported = dladdr(start, &info) != 0 && info.dli_sname != nullptr && info.dli_saddr == start;
        simval_symbol symbol{};
        const bool isLocal = !isExported && simval_symbol_at(address, &symbol) && symbol.address == address;
        const std::string name = isExported ? info.dli_sname : isLocal ? symbol.name : "";
        return name.empty() || Has(name, "__cxa_") ? "" : Demangled(name.substr(0, name.find('.')).c_str());
    }

    /// The address at `offset` in the virtual table of `owner`, or 0 if that table has no symbol.
    static uintptr_t VirtualFunction(const std::string& owner, uintptr_t offset)
    {
        std::string mangled;
        for (std::size_t start = 0, end = 0; end != std::string::npos; start = end + 2)
        {
            end = owner.find("::", start);
            const std::string part = owner.substr(start, end - start);
            mangled += std::to_string(part.size()) + part;
        }
        mangled = Has(owner, "::") ? "N" + mangled + "E" : mangled;
        const auto* table = reinterpret_cast<const uintptr_t*>(simval_address_of(("_ZTV" + mangled).c_str()));
        const uintptr_t type = simval_address_of(("_ZTI" + mangled).c_str());
        // Functions follow the pointer to the type, which is second unless the class has virtual bases.
        return table != nullptr && type != 0 && table[1] == type ? table[2 + offset / sizeof(uintptr_t)] : 0;
    }

    /// The class in the first "Class::*" of `type`.
    static std::string OwnerIn(const std::string& type)
    {
        const std::size_t end = type.find("::*");
        std::size_t start = end;
        for (int depth = 0; start > 0 && (depth > 0 || !IsAmong("( ", type[start - 1])); start--)
        {
            depth += IsAmong(")>", type[start - 1]) - IsAmong("(<", type[start - 1]);
        }
        return type.substr(start, end - start);
    }

    static std::string FullName(const Handler& handler)
    {
        const std::string type = Demangled(handler.eventType->name());
        if (!Has(type, "ns3::MakeEvent"))
        {
            return type;
        }
        const uintptr_t address = handler.function[0];
        if (Is(type, "EventMemberImpl"))
        {
            const std::string owner = OwnerIn(type);
            const std::string name =
                FunctionAt(IsVirtual(handler.function) ? VirtualFunction(owner, address) : address);
            return name.empty() ? owner : name;
        }
        if (Is(type, "EventFunctionImpl"))
        {
            const std::string name = FunctionAt(address);
            return name.empty() ? "unnamed function" : name;
        }
        // The template's argument is the type of a lambda, such as "main::{lambda()#1}", or of another callable.
        return type.substr(type.find("MakeEvent") + std::strlen("MakeEvent<"));
    }

    /// Leaves out ns-3's namespace, all that is in brackets, and what would need quotes in CSV.
    static std::string Shortened(std::string name)
    {
        for (const std::string noise : {"(anonymous namespace)::", "ns3::", " const", "void "})
        {
            for (std::size_t at = name.find(noise); at != std::string::npos; at = name.find(noise, at))
            {
                name.erase(at, noise.size());
            }
        }
        std::string kept;
        int depth = 0;
        for (std::size_t i = 0; i < name.size() && depth >= 0; i++)
        {
            if (IsAmong("(<[", name[i]))
            {
                depth++;
            }
            else if (IsAmong(")>]", name[i]))
            {
                depth--;
            }
            else if (depth == 0 && !IsAmong(",\"", name[i]))
            {
                kept += name[i];
            }
        }
        return kept;
    }

    std::unordered_map<const std::type_info*, Type> m_types;
    std::array<Type*, 256> m_recent{};
    uint32_t m_count = 0;
};

} // namespace ns3::simval

#endif
