"""Encrypting a client's channel with a key that is already loaded and checked."""

from typing import Any

from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyAes256Sha256RsaPss
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

CLIENT_POLICY_URI: str = SecurityPolicyAes256Sha256RsaPss.URI


def encrypt(
    client: Client, server: x509.Certificate, own: x509.Certificate, key: RSAPrivateKey
) -> None:
    """`Client.set_security` takes only files or bytes, and would load the key again."""
    mode = ua.MessageSecurityMode.SignAndEncrypt
    policy: Any = SecurityPolicyAes256Sha256RsaPss(server, own, key, mode)
    client.security_policy = policy
    client.uaclient.set_security(policy)
