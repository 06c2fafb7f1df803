# Lanes that one owner has closed.

Closures lanes
builtin_interfaces/Time until  # it opens by itself then; zero: it has no end
string owner
string reason
bool clear  # the last robot has left it
