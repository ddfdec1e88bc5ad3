// Reads the components and links of a model from the JSON that SST writes with --output-json. A part of simval-profile.cc.

#ifndef SIMVAL_GRAPH_H
#define SIMVAL_GRAPH_H

#include <cctype>
#include <fstream>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace SimVal {

/// Walks through JSON without holding it, since a graph with all its parameters can be very large.
class JsonReader
{
public:
    explicit JsonReader(const std::string& path) :
        file(path)
    {}

    /// Calls `read` with the key of each member of an object, or with "" for each item of a list. It must read or skip
    /// the value. Anything else, such as null, has no members.
    void each(const std::function<void(const std::string&)>& read)
    {
        const int opening = peek(), closing = opening == '{' ? '}' : ']';
        if ( opening != '{' && opening != '[' ) {
            text();
            return;
        }
        for ( next(); peek() != closing; )
            read(opening == '{' ? text() : "");
        next();
    }

    void skip()
    {
        each([this](const std::string&) { skip(); });
    }

    /// A string, or a bare word such as true. SST escapes only what it must, so other characters stay as they are.
    std::string text()
    {
        std::string read;
        if ( peek() != '"' ) {
            do read += next();
            while ( std::isalnum(file.peek()) || std::string("+-.").find(static_cast<char>(file.peek())) != std::string::npos );
            return read;
        }
        next();
        for ( char letter; (letter = next()) != '"'; )
            read += letter == '\\' ? next() : letter;
        return read;
    }

private:
    char next()
    {
        const int letter = file.rdbuf()->sbumpc();
        if ( letter == EOF ) throw std::runtime_error("it is missing or cut short");
        return static_cast<char>(letter);
    }

    /// The next character that is neither a space nor a separator.
    int peek()
    {
        int letter;
        while ( (letter = file.rdbuf()->sgetc()) == ',' || letter == ':' || std::isspace(letter) )
            next();
        return letter;
    }

    std::ifstream file;
};

struct Graph
{
    struct End
    {
        /// That of a subcomponent is its component's, a colon, and more.
        std::string component;
        std::string port, latency;
    };

    struct Link
    {
        std::string name;
        End         ends[2];
        bool        noCut = false;
    };

    std::vector<std::string> components;
    std::vector<Link>        links;

    explicit Graph(const std::string& path)
    {
        JsonReader json(path);
        json.each([&](const std::string& key) {
            if ( key == "components" )
                json.each([&](const std::string&) { readComponent(json); });
            else if ( key == "links" )
                json.each([&](const std::string&) { readLink(json); });
            else
                json.skip();
        });
    }

private:
    void readComponent(JsonReader& json)
    {
        json.each([&](const std::string& key) { key == "name" ? components.push_back(json.text()) : json.skip(); });
    }

    void readLink(JsonReader& json)
    {
        Link& link = links.emplace_back();
        json.each([&](const std::string& key) {
            if ( key == "name" )
                link.name = json.text();
            else if ( key == "noCut" )
                link.noCut = json.text() == "true";
            else if ( key == "left" || key == "right" )
                readEnd(json, link.ends[key == "right"]);
            else
                json.skip();
        });
    }

    static void readEnd(JsonReader& json, End& end)
    {
        json.each([&](const std::string& key) {
            if ( key == "component" )
                end.component = json.text();
            else if ( key == "port" )
                end.port = json.text();
            else if ( key == "latency" )
                end.latency = json.text();
            else
                json.skip();
        });
    }
};

} // namespace SimVal

#endif
