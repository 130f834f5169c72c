#!/bin/sh
# Installs the header, both libraries under the name libkyplet, and a pkg-config file.
set -eu

if [ $# -ne 2 ]; then
    echo "usage: $0 BUILD PREFIX, as in: $0 target/release /usr/local" >&2
    exit 2
fi
crate=$(dirname "$0")
build=$1
if [ ! -f "$build/libkyplet_c.a" ]; then
    echo "error: $build holds no libkyplet_c.a; run cargo build --release -p kyplet-c" >&2
    exit 2
fi
mkdir -p "$2/include" "$2/lib/pkgconfig"
prefix=$(cd "$2" && pwd)

case $(uname) in
    Darwin) suffix=dylib shared=libkyplet.0.dylib ;;
    *) suffix=so shared=libkyplet.so.0 ;;
esac
install -m 644 "$crate/include/kyplet.h" "$prefix/include/kyplet.h"
install -m 644 "$build/libkyplet_c.a" "$prefix/lib/libkyplet.a"
install -m 755 "$build/libkyplet_c.$suffix" "$prefix/lib/$shared"
ln -sf "$shared" "$prefix/lib/libkyplet.$suffix"

cat >"$prefix/lib/pkgconfig/kyplet.pc" <<END
prefix=$prefix

Name: kyplet
Description: Optimisation under frequency-domain inequalities
Version: $(sed -n 's/^#define KYPLET_VERSION "\(.*\)"/\1/p' "$crate/include/kyplet.h")
Cflags: -I\${prefix}/include
Libs: -L\${prefix}/lib -lkyplet
Libs.private: -lpthread -ldl -lm
END
