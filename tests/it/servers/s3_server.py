"""Serves the folder in its first argument as the bucket `dem`, with moto, on a free port of 127.0.0.1.

It prints the endpoint and the keys that it has made up, and ends with its standard input. If its second
argument is `Checked`, it checks signatures.
"""

import json
import logging
import pathlib
import sys

import boto3
from moto import settings
from moto.server import ThreadedMotoServer

logging.getLogger("werkzeug").setLevel(logging.ERROR)
server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
server.start()
endpoint = "http://127.0.0.1:%d" % server.get_host_and_port()[1]
session = boto3.Session("dummy", "dummy", region_name="us-east-1")

s3 = session.client("s3", endpoint_url=endpoint)
s3.create_bucket(Bucket="dem")
folder = pathlib.Path(sys.argv[1])
for file in filter(pathlib.Path.is_file, folder.rglob("*")):
    s3.put_object(Bucket="dem", Key=file.relative_to(folder).as_posix(), Body=file.read_bytes())

iam = session.client("iam", endpoint_url=endpoint)
iam.create_user(UserName="reader")
statement = {"Effect": "Allow", "Action": "s3:*", "Resource": "*"}
policy = json.dumps({"Version": "2012-10-17", "Statement": [statement]})
iam.put_user_policy(UserName="reader", PolicyName="s3", PolicyDocument=policy)
key = iam.create_access_key(UserName="reader")["AccessKey"]
if sys.argv[2] == "Checked":
    settings.INITIAL_NO_AUTH_ACTION_COUNT = 0

print(endpoint, key["AccessKeyId"], key["SecretAccessKey"], flush=True)
sys.stdin.read()
server.stop()
