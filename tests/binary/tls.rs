//! Certificates as people make them, on a Mosquitto.

use crate::mosquitto::Guarded;

/// Shell functions. `own NAME KEY [OPTION...]` makes a self-signed certificate, and
/// `issue NAME KEY [OPTION...]` has `ca` sign one. `$HOST` and `-extfile host` name the broker.
const TOOLS: &str = r#"
    HOST=subjectAltName=IP:127.0.0.1
    echo $HOST >host
    request() {
        name=$1 kind=$2; shift 2
        case $kind in P-*) kind="ec -pkeyopt ec_paramgen_curve:$kind";; esac
        openssl req -newkey $kind -nodes -subj "/CN=$name" -keyout $name.key "$@"
    }
    own() { request "$@" -x509 -out $1.pem; }
    issue() {
        request $1 $2 -out $1.csr; shift 2
        openssl x509 -req -in $name.csr -CA ca.pem -CAkey ca.key -out $name.pem "$@"
    }
    # From 3.2 on, only `req` makes version 1, and only on request.
    issue_v1() {
        request $1 rsa:2048 -x509v1 -config /dev/null -CA ca.pem -CAkey ca.key -out $1.pem ||
            issue $1 rsa:2048
        openssl x509 -in $1.pem -text | grep -q 'Version: 1'
    }
"#;

fn broker(script: &str, more_settings: &str) -> Guarded {
    let settings = "allow_anonymous true\ncertfile ./broker.pem\nkeyfile ./broker.key";
    Guarded::start(&format!("{TOOLS}{script}"), &format!("{settings}\n{more_settings}"))
}

#[track_caller]
fn is_refused(broker: &Guarded, keys: &str, words: &str) {
    let bridge = broker.bridge("mqtts", keys, 1);
    bridge.process.expect_log(words);
    assert!(!bridge.process.log().contains("connected to"));
}

#[test]
#[ignore = "needs Mosquitto and OpenSSL"]
fn a_self_signed_certificate_is_trusted_as_its_own_ca_file() {
    for script in ["own broker P-256 -addext $HOST", "own broker rsa:2048 -subj /CN=127.0.0.1"] {
        let broker = broker(script, "");
        broker.admits(broker.bridge("mqtts", "ca_file = './broker.pem'", 1));
    }
}

#[test]
#[ignore = "needs Mosquitto and OpenSSL"]
fn a_self_signed_certificate_must_be_that_very_one_in_date_and_for_that_host() {
    let dated = |from: &str, to: &str| {
        format!(
            "request broker P-256 -out broker.csr; touch index
            printf '[ca]\\ndefault_ca=c\\n[c]\\ndatabase=index\\nserial=serial\\npolicy=p\\n[p]\\nCN=supplied\\n' >ca.cnf
            echo basicConstraints=CA:TRUE >>host
            openssl ca -batch -config ca.cnf -selfsign -keyfile broker.key -md sha256 -create_serial \
                -outdir . -extfile host -startdate {from}0101000000Z -enddate {to}0101000000Z \
                -in broker.csr -notext -out broker.pem"
        )
    };
    let elsewhere = "own broker P-256 -subj /CN=127.0.0.1 -addext subjectAltName=DNS:other.test";
    for (script, words) in [
        (&*dated("2001", "2002"), "has expired"),
        (&dated("2201", "2202"), "is not valid yet"),
        ("own broker P-256", "is not for 127.0.0.1"),
        (elsewhere, "is not for 127.0.0.1"),
    ] {
        is_refused(&broker(script, ""), "ca_file = './broker.pem'", words);
    }
    let make = "own broker P-256 -addext $HOST";
    let lookalike = broker(&format!("{make}; mv broker.pem earlier.pem; {make}"), "");
    is_refused(&lookalike, "ca_file = './earlier.pem'", "give that very certificate as ca_file");
}

#[test]
#[ignore = "needs Mosquitto and OpenSSL"]
fn a_broker_certificate_that_cannot_be_checked_is_named_with_its_cure() {
    for (script, words) in [
        (
            "own ca P-256; issue_v1 broker",
            "is X.509 version 1, which is not supported; issue it again",
        ),
        ("own ca P-256; issue broker P-521 -extfile host", "must not be P-521"),
        ("own ca P-521; issue broker P-256 -extfile host", "such as with P-521"),
    ] {
        is_refused(&broker(script, ""), "ca_file = './ca.pem'", words);
    }
}

#[test]
#[ignore = "needs Mosquitto and OpenSSL"]
fn a_client_certificate_may_be_version_1_and_its_faults_are_named() {
    let script =
        "own ca P-256; issue broker P-256 -extfile host; issue big P-521; own stranger P-256
        issue_v1 v1";
    let broker = broker(script, "cafile ./ca.pem\nrequire_certificate true");
    let keys = |certificate, key| {
        format!("ca_file = './ca.pem'\ncert_file = './{certificate}.pem'\nkey_file = './{key}.key'")
    };
    broker.admits(broker.bridge("mqtts", &keys("v1", "v1"), 1));
    is_refused(&broker, &keys("v1", "stranger"), "key_file: does not go with cert_file");
    is_refused(&broker, &keys("big", "big"), "such as P-521, is not supported; use RSA");
    is_refused(&broker, &keys("stranger", "stranger"), "does not accept cert_file");
    is_refused(&broker, "ca_file = './ca.pem'", "set cert_file and key_file");
}

#[test]
#[ignore = "needs Mosquitto and OpenSSL"]
fn a_port_without_tls_is_named() {
    let broker = Guarded::start(&format!("{TOOLS}own ca P-256"), "allow_anonymous true");
    is_refused(&broker, "ca_file = './ca.pem'", "check that this port is for TLS");
}
